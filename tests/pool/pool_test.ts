import { inflateRawSync } from "node:zlib";
import { batches } from "../../lib/base/batches.ts";
import { inflatePieceTask } from "../../lib/deflate/inflate/inflate.ts";
import { deflateBatchTask } from "../../lib/deflate/zlib/deflate.ts";
import { Pool } from "../../lib/pool/pool.ts";
import { declaredTasks } from "../../lib/pool/task.ts";
import { ALL_TASKS } from "../../workers/entry.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { ROOT, sourceFiles } from "../support/environment.ts";
import { Random } from "../support/random.ts";
import { raw } from "../support/stock_zlib.ts";
import { countWorkers, replaceWorker } from "../support/workers.ts";

const TEXT = new Random(1).text(50_000);
const compress = (pool: Pool, text = TEXT) => pool.run(deflateBatchTask, [{ text: text.slice(), settings: raw(6) }]);

function workerRunning(source: string) {
  return class extends Worker {
    constructor() {
      super(`data:text/javascript,${encodeURIComponent(source)}`, { type: "module" });
    }
  };
}

for (const jobs of [1, 2]) {
  Deno.test(`with ${jobs} jobs, map yields in order and the input is moved`, async () => {
    using pool = new Pool(jobs);
    const texts = [40_000, 10, 20_000, 0, 30].map((length) => TEXT.subarray(0, length));
    const results = await Array.fromAsync(pool.map(texts, (text) => compress(pool, text)));
    results.forEach(([stream], index) => assertBytes(inflateRawSync(stream), texts[index]));
    const text = TEXT.slice();
    await pool.run(deflateBatchTask, [{ text, settings: raw(1) }]);
    assert.equal(text.length, 0);
  });

  Deno.test(`with ${jobs} jobs, a task's error keeps its code and the pool goes on`, async () => {
    using pool = new Pool(jobs);
    const request = { input: Uint8Array.of(7, 0, 0), history: new Uint8Array(), firstBit: 0 };
    await assertFails(() => pool.run(inflatePieceTask, request), "corrupt", /reserved type/);
    assertBytes(inflateRawSync((await compress(pool))[0]), TEXT);
  });

  Deno.test(`with ${jobs} jobs, an abort rejects every task with its reason`, async () => {
    const controller = new AbortController();
    const reason = new Error("enough");
    using pool = new Pool(jobs, { signal: controller.signal });
    await compress(pool);
    const tasks = Array.from({ length: 8 }, () => compress(pool));
    controller.abort(reason);
    await assert.rejects(Promise.all(tasks), (error) => error === reason);
    await assert.rejects(compress(pool), (error) => error === reason);
  });
}

Deno.test("workers start only for tasks, and no more than asked for", async () => {
  using workers = countWorkers();
  using pool = new Pool(2);
  assert.equal(workers.started, 0);
  await compress(pool);
  assert.equal(workers.started, 1);
  await Promise.all(Array.from({ length: 6 }, () => compress(pool)));
  assert.equal(workers.started, 2);
});

Deno.test("a caller that works starts the other jobs only once enough work is expected", async () => {
  using workers = countWorkers();
  using pool = new Pool(2, { callerWorks: true });
  pool.expectWork(80, deflateBatchTask);
  await Promise.all([compress(pool), compress(pool), compress(pool)]);
  assert.equal(workers.started, 0);
  pool.expectWork(80, deflateBatchTask);
  assert.equal(workers.started, 1);
  const texts = Array.from({ length: 40 }, (_, index) => TEXT.subarray(index));
  const results = await Array.fromAsync(pool.map(texts, (text) => compress(pool, text), () => pool.oneSpare));
  results.forEach(([stream], index) => assertBytes(inflateRawSync(stream), texts[index]));
  assert.equal(workers.started, 1);
});

Deno.test("tasks run inline where workers are absent, refused, or fail to load", async () => {
  const refused = class {
    constructor() {
      throw new Error("not here");
    }
  };
  const broken = ["throw new Error('cannot load')", "postMessage({ code: 'internal', message: 'cannot load a task' })"];
  for (const replacement of [undefined, refused, ...broken.map(workerRunning)]) {
    using _ = replaceWorker(replacement);
    using pool = new Pool(2);
    for (const [stream] of await Promise.all([compress(pool), compress(pool)])) {
      assertBytes(inflateRawSync(stream), TEXT);
    }
  }
});

Deno.test("a worker that dies in a task fails the job with a typed error", async () => {
  const source =
    "onmessage = ({ data }) => { if (data.preload) postMessage({ ready: true }); else throw new Error('gone'); }";
  using _ = replaceWorker(workerRunning(source));
  using pool = new Pool(2);
  await assertFails(() => Promise.all([compress(pool), compress(pool), compress(pool)]), "worker", /gone/);
});

Deno.test("a task that cannot be sent fails, instead of waiting for ever", async () => {
  using pool = new Pool(2);
  await assertFails(() => pool.run(deflateBatchTask, (() => {}) as never), "internal", /could not be sent/);
});

Deno.test("batches fill up to the size, and a large item goes alone", () => {
  assert.deepEqual([...batches([3, 4, 3, 20, 1, 9, 1], (size) => size, 10)], [[3, 4, 3], [20], [1, 9], [1]]);
});

Deno.test("the worker's entry lists every task, under the module that declares it", async () => {
  const declared = sourceFiles("lib").flatMap((path) =>
    [...Deno.readTextFileSync(ROOT + path).matchAll(/= task\(\s*"(\w+)"/g)].map(([, name]) => name)
  );
  assert.deepEqual(Object.keys(ALL_TASKS).sort(), declared.sort());
  for (const [name, load] of Object.entries(ALL_TASKS)) {
    assert.ok(Object.values(await load() as object).includes(declaredTasks.get(name)), name);
  }
});
