import { apply, applyFile, diff, type Progress } from "../mod.ts";
import { buildGzip } from "./support/archives.ts";
import { assert, assertBytes, assertFails } from "./support/assert.ts";
import { Random } from "./support/random.ts";
import { countWorkers } from "./support/workers.ts";

const random = new Random(1);
/** Large enough for its two gzip files to start workers. */
const TEXT = random.text(1_000_000);
const [OLD, NEW] = [TEXT, random.edit(TEXT, 50)].map((text) => buildGzip(text));

Deno.test("inputs are left as they were, also as views into a Buffer", async () => {
  const both = Buffer.concat([OLD, NEW]);
  const before = both.subarray(0, OLD.length);
  const after = both.subarray(OLD.length);
  for (const format of ["native", "puffin", "bsdiff"] as const) {
    const patch = Buffer.from(await diff(before, after, { format, effort: "fast", jobs: 2 }));
    const copy = Uint8Array.from(patch);
    assertBytes(await apply(before, patch, { jobs: 2 }), NEW);
    assertBytes(patch, copy);
  }
  assertBytes(both, Buffer.concat([OLD, NEW]));
});

Deno.test("progress reaches the end of its stages, and an abort from it stops the work", async () => {
  const last = new Map<string, Progress>();
  await diff(OLD, NEW, { onProgress: (progress) => last.set(progress.stage, progress) });
  for (const stage of ["match", "verify"]) assert.equal(last.get(stage)!.done, last.get(stage)!.total);
  for (const jobs of [1, 2]) {
    for (const stage of ["match", "verify"]) {
      const controller = new AbortController();
      const reason = new Error("enough");
      const onProgress = (progress: Progress) => progress.stage === stage && controller.abort(reason);
      await assert.rejects(
        diff(OLD, NEW, { jobs, onProgress, signal: controller.signal }),
        (error) => error === reason,
      );
    }
  }
});

Deno.test("small inputs start no worker", async () => {
  using workers = countWorkers();
  const [before, after] = [0, 1].map((skipped) => buildGzip(TEXT.subarray(skipped, 100_000)));
  await apply(before, await diff(before, after, { jobs: 4 }), { jobs: 4 });
  assert.equal(workers.started, 0);
  await diff(OLD, NEW, { jobs: 2, effort: "fast" });
  assert.equal(workers.started, 2);
});

Deno.test("a native patch takes a worker only if it is asked to", async () => {
  const text = new Uint8Array(12_000_000).fill(7);
  const [before, after] = [0, 1].map((skipped) => buildGzip(text.subarray(skipped), { level: 6 }));
  const patch = await diff(before, after, { jobs: 1 });
  using workers = countWorkers();
  assertBytes(await apply(before, patch), after);
  assert.equal(workers.started, 0);
  assertBytes(await apply(before, patch, { jobs: 2 }), after);
  assert.equal(workers.started, 1);
});

Deno.test("a stream that is locked or gives no bytes is refused", async () => {
  const locked = new Blob([OLD]).stream();
  locked.getReader();
  await assertFails(() => applyFile(locked, NEW, new WritableStream()), "invalid-argument", /locked/);
  const taken = new WritableStream();
  taken.getWriter();
  await assertFails(() => applyFile(OLD, NEW, taken), "invalid-argument", /locked/);
  const words = ReadableStream.from(["text"]);
  await assertFails(() => applyFile(OLD, words, new WritableStream()), "invalid-argument", /Uint8Array/);
});

Deno.test("wrong arguments are named", async () => {
  const limits = [{ maxDepth: -1 }, { toString: 1 }].map((limits) => ({ limits }));
  const wrong = [{ format: "zip" }, { effort: "slow" }, { jobs: 1.5 }, { memory: 5 }, { compress: true }, ...limits];
  for (const options of wrong) await assertFails(() => diff(OLD, NEW, options), "invalid-argument");
  await assertFails(() => diff("old.apk", NEW), "invalid-argument", /oldBytes/);
  await assertFails(() => apply(OLD, NEW, { expectSha256: "abc" }), "invalid-argument", /64 hex/);
});
