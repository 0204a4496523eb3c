// Interrupts an edit at every call that changes a file: by an error, by a kill, and by a power loss.
import { equalBytes } from "../../lib/base/bytes.ts";
import { JOURNAL_SUFFIX } from "../../lib/io/stamp.ts";
import { ZipArchive } from "../../lib/zip/archive.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { temporaryFolder } from "../support/environment.ts";
import { Random } from "../support/random.ts";
import { edit, storedZip } from "./support.ts";

const noise = new Random(4).bytes(80_000);
const part = (length: number) => noise.subarray(-length);
const original = storedZip({ first: part(20_000), kept: part(40_000), hole: part(70_000), z: part(9), last: noise });

/** Each begins with a file, or with none. Between them they write the head, fill holes, grow, shrink, move and create. */
const EDITS: Record<string, [Uint8Array | undefined, (zip: ZipArchive) => Promise<unknown>]> = {
  shrinking: [original, async (zip) => {
    await zip.add("first", noise.subarray(0, 15_000), { replace: true, level: 0 });
    await zip.delete("hole");
    await zip.delete("last");
  }],
  growing: [original, (zip) => zip.addAll(["x", "y"].map((name) => ({ name, content: part(30_000) })))],
  moving: [original, (zip) => zip.add("META-INF/MANIFEST.MF", part(30_000), { level: 0 })],
  "head-deleting": [original, (zip) => zip.delete("first")],
  creating: [undefined, (zip) => zip.add("x", part(1000))],
};

type Call = "writeSync" | "truncateSync" | "syncDataSync" | "syncSync";
type Files = { archive: Uint8Array | undefined; journal: Uint8Array | undefined };

/** Calls `hook` before each such call on any file. A long write is done in two calls, so that it can be torn. */
function intercept(hook: (call: Call, file: Deno.FsFile) => void): Disposable {
  const prototype = Deno.FsFile.prototype as unknown as Record<Call, (argument?: unknown) => unknown>;
  const restore = new DisposableStack();
  const rests = new WeakMap<Deno.FsFile, number>();
  for (const call of ["writeSync", "truncateSync", "syncDataSync", "syncSync"] as const) {
    const real = prototype[call];
    restore.defer(() => void (prototype[call] = real));
    prototype[call] = function (this: Deno.FsFile, argument) {
      hook(call, this);
      // The order of syncs is under test, not the disk.
      if (call.startsWith("sync")) return;
      if (!(argument instanceof Uint8Array) || argument.length < 32 || rests.get(this) === argument.length) {
        return real.call(this, argument);
      }
      rests.set(this, argument.length >> 1);
      return real.call(this, argument.subarray(0, -(argument.length >> 1)));
    };
  }
  return restore;
}

function snapshot(path: string): Files {
  const [archive, journal] = [path, path + JOURNAL_SUFFIX].map((name) => {
    try {
      return Deno.readFileSync(name);
    } catch {
      return undefined;
    }
  });
  return { archive, journal };
}

function layOut(path: string, { archive, journal }: Files) {
  for (const [name, bytes] of [[path, archive], [path + JOURNAL_SUFFIX, journal]] as const) {
    Deno.writeFileSync(name, bytes ?? new Uint8Array());
    if (!bytes) Deno.removeSync(name);
  }
}

/** What the next open leaves. A file that was created and has no bytes yet counts as none. */
async function recovered(path: string, files: Files): Promise<Uint8Array> {
  layOut(path, files);
  await (await ZipArchive.open(path, { create: true })).discard();
  const { archive = new Uint8Array(), journal } = snapshot(path);
  assert.equal(journal, undefined);
  return archive;
}

for (const [name, [before, steps]] of Object.entries(EDITS)) {
  const start: Files = { archive: before, journal: undefined };
  const beforeBytes = before ?? new Uint8Array();

  Deno.test(`an error at any write of a ${name} edit restores the archive`, async () => {
    using folder = temporaryFolder();
    const path = `${folder.path}/a.zip`;
    // A disk that stays broken fails the undoing too, which the next open then does.
    for (const [sync, staysBroken] of [[false, false], [true, false], [false, true]]) {
      let failures = 0;
      for (;; failures++) {
        layOut(path, start);
        let calls = 0;
        let error: unknown;
        {
          using _hook = intercept(() => {
            if (calls++ === failures || (staysBroken && calls > failures)) throw new Error("No space left on device");
          });
          await edit(path, steps, { create: true, sync }).catch((thrown) => error = thrown);
        }
        if (calls <= failures) break;
        await assertFails(() => Promise.reject(error), "io", /No space left/);
        if (staysBroken) assertBytes(await recovered(path, snapshot(path)), beforeBytes);
        else if (before) assertBytes(Deno.readFileSync(path), before);
        // Where even the stamp could not be written, a created file is left without bytes.
        if (before || !staysBroken) assert.deepEqual(folder.names(), before ? ["a.zip"] : []);
      }
      assert.ok(failures >= (before ? 10 : 5));
    }
  });

  Deno.test(`a kill at any write of a ${name} edit, or of its recovery, is undone by the next open`, async () => {
    using folder = temporaryFolder();
    const path = `${folder.path}/a.zip`;
    const statesDuring = async (files: Files, action: () => Promise<unknown>) => {
      const states: Files[] = [];
      layOut(path, files);
      using _hook = intercept(() => states.push(snapshot(path)));
      await action();
      return states;
    };
    const states = await statesDuring(start, () => edit(path, steps, { create: true }));
    const after = snapshot(path).archive!;
    const last = states.at(-1)!;
    const reopen = async () => (await ZipArchive.open(path, { create: true })).discard();
    const recoveryStates = await statesDuring(last, reopen);
    assert.ok(states.length >= (before ? 10 : 5) && recoveryStates.length >= 2);
    for (const state of [...states, ...recoveryStates]) assertBytes(await recovered(path, state), beforeBytes);
    // Between the commit and the removal of the journal.
    assertBytes(await recovered(path, { archive: after, journal: last.journal }), after);
  });

  Deno.test(`with sync, a power loss at any write of a ${name} edit leaves the old archive or the new`, async () => {
    using folder = temporaryFolder();
    const path = `${folder.path}/a.zip`;
    const states: Files[] = [];
    const durable = { ...start };
    let isJournalNamed = false;
    layOut(path, start);
    {
      using _hook = intercept((call, file) => {
        const now = snapshot(path);
        const old = durable.archive ?? new Uint8Array();
        // Of what was not synced, the disk may have nothing, all, the first sector only, or all but that.
        const mixed = (head: Uint8Array, rest: Uint8Array) => {
          if (head.length < 22 || rest.length < 22) return rest.length < 22 ? head.subarray(0, 22) : rest;
          const bytes = rest.slice();
          bytes.set(head.subarray(0, 22));
          return bytes;
        };
        for (const archive of [old, now.archive!, mixed(old, now.archive!), mixed(now.archive!, old)]) {
          states.push({ archive, journal: isJournalNamed ? durable.journal : undefined });
        }
        if (call === "syncSync") isJournalNamed = true;
        if (call !== "syncDataSync") return;
        if (file.statSync().ino === Deno.statSync(path).ino) durable.archive = now.archive;
        else durable.journal = now.journal;
      });
      await edit(path, steps, { create: true, sync: true });
    }
    const after = Deno.readFileSync(path);
    assertBytes(durable.archive!, after, "what is on the disk after close");
    using _noWaiting = intercept(() => {});
    for (const state of states) {
      const bytes = await recovered(path, state);
      assert.ok(equalBytes(bytes, beforeBytes) || equalBytes(bytes, after));
    }
  });
}
