// RUNTIMES_FOLDER BUNDLE BUCKET_FOLDER RUNS: fills an R2 bucket from the folder, fires the bundle's scheduled handler so
// many times at once, and copies the bucket back. Prints the outcomes, each object's Cache-Control, and on Linux the
// memory that workerd took beyond what it takes for an empty Worker.
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import process from "node:process";

const [runtimes, path, folder, runs] = process.argv.slice(2);
const { Miniflare } = createRequire(runtimes)("miniflare");
const r2Persist = mkdtempSync(`${tmpdir()}/deltapuff-r2-`);

/** Each step has a workerd of its own, so that filling the bucket does not count as the Worker's memory. */
async function inWorkerd(module, step) {
  const server = new Miniflare({
    modules: [{ type: "ESModule", ...module }],
    compatibilityDate: "2025-06-01",
    r2Buckets: ["RELEASES"],
    r2Persist,
    bindings: process.env.SIGN_KEY ? { SIGN_KEY: process.env.SIGN_KEY } : {},
    handleRuntimeStdio: (...streams) => streams.forEach((stream) => stream.pipe(process.stderr)),
    // Or it would fetch a sample of that object from Cloudflare.
    cf: false,
  });
  try {
    return await step(await server.getR2Bucket("RELEASES"), await server.getWorker());
  } finally {
    await server.dispose();
  }
}

function peakBytesOfWorkerd() {
  if (process.platform !== "linux") return NaN;
  const pid = readFileSync(`/proc/self/task/${process.pid}/children`, "utf8").trim().split(" ").at(-1);
  return 1024 * /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1];
}

const EMPTY = { path: "empty.js", contents: "export default {};" };
try {
  const emptyBytes = await inWorkerd(EMPTY, async (bucket) => {
    await bucket.head("any");
    const peakBytes = peakBytesOfWorkerd();
    for (const name of readdirSync(folder)) await bucket.put(name, new Uint8Array(readFileSync(`${folder}/${name}`)));
    return peakBytes;
  });
  const report = await inWorkerd({ path }, async (bucket, worker) => {
    const startMs = performance.now();
    const results = await Promise.all(Array.from({ length: Number(runs) }, () => worker.scheduled()));
    const seconds = (performance.now() - startMs) / 1000;
    const peakBytes = peakBytesOfWorkerd() - emptyBytes;
    const cacheControl = {};
    for (const { key } of (await bucket.list()).objects) {
      const object = await bucket.get(key);
      cacheControl[key] = object.httpMetadata.cacheControl;
      writeFileSync(`${folder}/${key}`, new Uint8Array(await object.arrayBuffer()));
    }
    return { outcomes: results.map(({ outcome }) => outcome), seconds, peakBytes, cacheControl };
  });
  console.log(JSON.stringify(report));
} finally {
  rmSync(r2Persist, { recursive: true });
}
