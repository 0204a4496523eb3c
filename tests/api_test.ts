import { apply, diff, type Progress } from "../mod.ts";
import { buildGzip } from "./support/archives.ts";
import { assert, assertBytes, assertFails } from "./support/assert.ts";
import { Random } from "./support/random.ts";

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
  const real = Worker;
  let started = 0;
  Object.assign(globalThis, {
    Worker: new Proxy(real, { construct: (_, args) => (started++, new real(args[0], args[1])) }),
  });
  try {
    const [before, after] = [0, 1].map((skipped) => buildGzip(TEXT.subarray(skipped, 100_000)));
    await apply(before, await diff(before, after, { jobs: 4 }), { jobs: 4 });
    assert.equal(started, 0);
    await diff(OLD, NEW, { jobs: 2, effort: "fast" });
    assert.equal(started, 2);
  } finally {
    Object.assign(globalThis, { Worker: real });
  }
});

Deno.test("wrong arguments are named", async () => {
  const limits = [{ maxDepth: -1 }, { toString: 1 }].map((limits) => ({ limits }));
  const wrong = [{ format: "zip" }, { effort: "slow" }, { jobs: 1.5 }, { memory: 5 }, { compress: true }, ...limits];
  for (const options of wrong) await assertFails(() => diff(OLD, NEW, options), "invalid-argument");
  await assertFails(() => diff("old.apk", NEW), "invalid-argument", /oldBytes/);
  await assertFails(() => apply(OLD, NEW, { expectSha256: "abc" }), "invalid-argument", /64 hex/);
});
