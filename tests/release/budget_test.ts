// The time budget and the signal end every kind of wait. Each wait here would otherwise last for ever.
import { packBrotli, packBrotliStream, packsAlike } from "../../lib/formats/bsdiff/brotli.ts";
import { ascii, concat } from "../../lib/base/bytes.ts";
import { host } from "../../lib/host/host.ts";
import { lockFolder } from "../../lib/io/shared_folder.ts";
import { MemorySource } from "../../lib/io/source.ts";
import { folderStorage, type Progress, publish, type ReleaseStorage } from "../../mod.ts";
import { mustRun } from "../packaging/outside.ts";
import { programOf } from "../runtimes/project.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { temporaryFolder, testWith } from "../support/environment.ts";
import { Random } from "../support/random.ts";
import { makeReleases, statuses, StoreServer } from "./server.ts";

const RELEASES = makeReleases(2, 8000);
const NAMES = [...RELEASES.keys()];

function filledFolder() {
  const folder = temporaryFolder();
  for (const [name, bytes] of RELEASES) folder.write(name, bytes);
  return folder;
}

Deno.test("the budget ends a request that gets no answer, whichever it is", async () => {
  for (const pattern of [/GET manifest/, /GET app-2/, /GET app-1/, /GET .*patch/, /PUT .*patch/]) {
    await using server = new StoreServer(RELEASES);
    server.answerNext(pattern, server.silence);
    assert.deepEqual(statuses(await publish(server.storage, NAMES, { timeBudgetMs: 150 })), ["partial", "pending"]);
  }
});

Deno.test("the budget ends a call of a storage that does not heed the signal", async () => {
  using folder = filledFolder();
  const storage: ReleaseStorage = { ...folderStorage(folder.path), create: () => new Promise(() => {}) };
  assert.deepEqual(statuses(await publish(storage, NAMES, { timeBudgetMs: 150 })), ["partial", "pending"]);
});

Deno.test("the signal ends the wait for a folder's lock, and leaves no temporary file", async () => {
  using folder = filledFolder();
  using _lock = await lockFolder(folder.path);
  for (const last of [1, 0]) {
    const signal = AbortSignal.timeout(150);
    await assert.rejects(publish(folderStorage(folder.path), NAMES, { last, signal }), { name: "TimeoutError" });
  }
  assert.deepEqual(folder.names(), [".deltapuff.lock", ...NAMES]);
});

Deno.test("the manifest gets three seconds after the budget, from a locked folder or a silent server", async () => {
  using folder = filledFolder();
  using _lock = await lockFolder(folder.path);
  await using server = new StoreServer(RELEASES);
  server.answerNext(/PUT manifest/, server.silence);
  await Promise.all(
    [folderStorage(folder.path), server.storage].map((storage) =>
      assertFails(() => publish(storage, NAMES, { last: 0, timeBudgetMs: 500 }), "io", /not written within 3 s/)
    ),
  );
});

Deno.test("with one job, a timer stops brotli in the middle of a section", async () => {
  const text = new Random(2).text(600_001);
  await using server = new StoreServer([["1", text.subarray(0, 1)], ["2", text]]);
  const stop = new AbortController();
  let encodedBytes = 0;
  function onProgress({ stage, done }: Progress) {
    if (stage !== "encode") return;
    if (done > 50_000) setTimeout(() => stop.abort(new Error("enough")));
    encodedBytes = done;
  }
  const options = { format: "bsdiff", jobs: 1, signal: stop.signal, onProgress } as const;
  await assert.rejects(publish(server.storage, ["1", "2"], options), /enough/);
  assert.ok(encodedBytes < text.length * 0.9, `it encoded ${encodedBytes} bytes`);
});

Deno.test("brotli gives the same bytes in pieces as in one call, so that jobs does not change a patch", async () => {
  const text = new Random(4).text(1_200_000);
  for (const [quality, size] of [[5, 1], [5, 65_537], [5, 1_200_000], [9, 300_000], [9, 1_200_000], [11, 70_000]]) {
    assert.ok(packsAlike(size));
    const bytes = text.slice(0, size);
    const pieces = await Array.fromAsync(packBrotliStream(new MemorySource(bytes), quality, () => Promise.resolve()));
    assertBytes(concat(pieces), packBrotli({ bytes, quality }), `${size} bytes at quality ${quality}`);
  }
});

Deno.test("a turn lets in a timer that is due, even if Deno finishes off-thread operations at once", async () => {
  const { subtle } = crypto;
  const digest = subtle.digest.bind(subtle);
  let instantCount = 40;
  subtle.digest = (...args) => instantCount-- > 0 ? Promise.resolve(new ArrayBuffer(32)) : digest(...args);
  let hasFired = false;
  const timer = setTimeout(() => hasFired = true);
  try {
    for (const endMs = performance.now() + 10; performance.now() < endMs;);
    await host.nextTurn();
    assert.ok(hasFired);
  } finally {
    clearTimeout(timer);
    Reflect.deleteProperty(subtle, "digest");
  }
});

// Later releases of Deno do the same in a real diff, but not in so short a program.
testWith([programOf("deno")], "on Deno 2.5, work that only takes turns does not keep a timer waiting", async () => {
  const script = `
    import { host } from "${new URL("../../lib/host/host.ts", import.meta.url)}";
    let isDue = false, turn = 0;
    setTimeout(() => isDue = true, 100);
    for (; !isDue; turn++) {
      for (const endMs = performance.now() + 50; performance.now() < endMs;);
      await host.nextTurn();
    }
    console.log(turn);`;
  const { text } = await mustRun([programOf("deno"), "run", "--no-config", "--allow-read", "-"], {
    stdin: ascii(script),
  });
  assert.ok(Number(text) <= 12, `it took ${text} turns`);
});
