// Damaged archives and journals, as files that `ZipArchive` opens.
import { crc32 } from "node:zlib";
import { ascii, viewOf } from "../../lib/base/bytes.ts";
import { JOURNAL_SUFFIX, STAMP_BYTES } from "../../lib/io/stamp.ts";
import { ZipArchive } from "../../mod.ts";
import { assert, assertBytes } from "../support/assert.ts";
import { ROOT, temporaryFolder } from "../support/environment.ts";
import type { Random } from "../support/random.ts";
import { mutate } from "./mutate.ts";
import { Sample } from "./samples.ts";
import { type Case, OPTIONS, unlessRefused } from "./target.ts";

const JOURNAL_HEADER_BYTES = 36;
const RECORD_HEADER_BYTES = 12;
const CRC_BYTES = 4;

export function archiveTarget(random: Random): Case {
  const sample = new Sample(random, "zip", 0);
  const added = ascii("added");
  return async (random) => {
    using folder = temporaryFolder();
    const damaged = sample.damaged(random);
    const path = folder.write("a.zip", damaged);
    const contents = await unlessRefused(() => readAll(path));
    if (!contents) return false;
    const deleted = random.pick([...contents.keys(), "absent"]);
    const edited = await unlessRefused(async () => {
      await using zip = await ZipArchive.open(path, OPTIONS);
      await zip.delete(deleted);
      await zip.add("added", added);
      return await zip.close();
    });
    if (edited) {
      const left = await readAll(path);
      contents.delete(deleted);
      for (const [name, content] of contents.set("added", added)) {
        if (content) assertBytes(left.get(name) ?? assert.fail(`an edit lost ${name}`), content, "the entries");
      }
    } else assertBytes(Deno.readFileSync(path), damaged, "the archives around a refused edit");
    assert.deepEqual(folder.names(), ["a.zip"]);
    return true;
  };
}

/** Each entry's content, or undefined where that is refused. */
async function readAll(path: string): Promise<Map<string, Uint8Array | undefined>> {
  await using zip = await ZipArchive.open(path, { ...OPTIONS, readOnly: true });
  const contents = new Map<string, Uint8Array | undefined>();
  for (const entry of zip.entries()) {
    const content = await unlessRefused(() => zip.read(entry.name));
    if (content) assert.deepEqual([content.length, crc32(content)], [entry.size, entry.crc32]);
    contents.set(entry.name, content);
  }
  return contents;
}

export function journalTarget(): Case {
  const [halfEdited, journal, restored] = [".zip", `.zip${JOURNAL_SUFFIX}`, "-restored.zip"].map((suffix) =>
    Deno.readFileSync(`${ROOT}tests/zip/fixtures/version-1${suffix}`)
  );
  return async (random) => {
    using folder = temporaryFolder();
    const way = random.pick(["stamp", "journal", "forged"]);
    const archive = halfEdited.slice();
    if (way === "stamp") archive.set(mutate(random, archive.subarray(0, STAMP_BYTES)).subarray(0, STAMP_BYTES));
    const damaged = way === "stamp" ? journal : mutate(random, journal);
    const path = folder.write("a.zip", archive);
    if (way === "forged") repairJournal(damaged);
    folder.write(`a.zip${JOURNAL_SUFFIX}`, damaged);
    const contents = await unlessRefused(() => readAll(path));
    // Only a checksum tells a journal from a forged one.
    if (way === "journal") assertBytes(Deno.readFileSync(path), contents ? restored : archive, "the archives");
    const restoredBytes = folder.names().includes("a.zip") ? Deno.statSync(path).size : 0;
    assert.ok(restoredBytes <= archive.length + damaged.length, "the archive grew by more than its journal holds");
    return contents !== undefined;
  };
}

function repairJournal(journal: Uint8Array): void {
  const view = viewOf(journal);
  let end = JOURNAL_HEADER_BYTES;
  for (let start = 0; end <= journal.length;) {
    view.setUint32(end - CRC_BYTES, crc32(journal.subarray(start, end - CRC_BYTES)), true);
    start = end;
    end += RECORD_HEADER_BYTES;
    if (end <= journal.length) end += view.getUint32(end - 4, true) + CRC_BYTES;
  }
}
