// `deno task bench:kernels`: the hot loops on one thread, beside the nearest native code.
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { DEFAULT_DIFF_MEMORY_BYTES } from "../lib/api/options.ts";
import { ascii } from "../lib/base/bytes.ts";
import { findSignatures } from "../lib/containers/signatures.ts";
import { Inflater } from "../lib/deflate/inflate/inflater.ts";
import { huffExtent, puffExtent } from "../lib/deflate/puff/puff.ts";
import { deflate } from "../lib/deflate/zlib/deflate.ts";
import { findMatches } from "../lib/delta/find_matches.ts";
import { NATIVE_COSTS } from "../lib/formats/native/coders/mixed/encode.ts";
import { MemorySource } from "../lib/io/source.ts";
import { openJob, openScratch } from "../lib/pool/job.ts";
import { missingPrograms, outputOf, workFolder } from "../tools/programs.ts";
import { buildPairs, RECIPES } from "./corpus.ts";
import { loadSample, SAMPLE_BYTES } from "./kernel_sample.ts";

const { oldText, newText } = await loadSample();
const work = workFolder();
const stream = deflate(newText, { level: 6, strategy: 0, wrapped: false });
const streamBits = 8 * stream.length;
const puff = () => puffExtent(stream, 0, streamBits, 2 * SAMPLE_BYTES).bytes;
const puffed = puff();
const [oldPath, newPath, streamPath] = [oldText, newText, stream].map((bytes, index) => {
  Deno.writeFileSync(`${work.path}/${index}`, bytes);
  return `${work.path}/${index}`;
});
addEventListener("unload", () => work[Symbol.dispose]());

/** A peer is left out where its program is missing. */
function bench(group: string, name: string, fn: () => unknown, needs: string[] = []): void {
  if (missingPrograms(needs).length > 0) return;
  Deno.bench(name, { group, baseline: name === "deltapuff", n: 5, warmup: 2 }, async () => void await fn());
}

/** One Python process serves all rounds, so that only zlib and a pipe's round trip are timed. */
const PYTHON_SERVER = `
import sys, zlib
text, stream = (open(path, "rb").read() for path in sys.argv[1:])
for line in iter(sys.stdin.readline, ""):
    zlib.compress(text, int(line)) if int(line) else zlib.decompress(stream, -15, len(text))
    sys.stdout.write("."); sys.stdout.flush()
`;
let python: { requests: WritableStreamDefaultWriter; replies: ReadableStreamDefaultReader } | undefined;

/** Deflates at a level, or for 0 inflates. */
async function runStockZlib(level: number): Promise<void> {
  if (!python) {
    const args = ["-c", PYTHON_SERVER, newPath, streamPath];
    const child = new Deno.Command("python3", { args, stdin: "piped", stdout: "piped" }).spawn();
    python = { requests: child.stdin.getWriter(), replies: child.stdout.getReader() };
  }
  await python.requests.write(ascii(`${level}\n`));
  if ((await python.replies.read()).done) throw new Error("Python has stopped");
}

bench("inflate", "deltapuff", () => {
  for (const inflater = new Inflater(new MemorySource(stream)); !inflater.isDone;) inflater.next();
});
bench("inflate", "node:zlib", () => inflateRawSync(stream, { chunkSize: SAMPLE_BYTES }));
bench("inflate", "zlib, through Python", () => runStockZlib(0), ["python3"]);

bench("puff", "deltapuff", puff);
bench("huff", "deltapuff", () => huffExtent(puffed, 0, streamBits));

for (const level of [6, 9]) {
  const group = `deflate, level ${level}`;
  bench(group, "deltapuff", () => deflate(newText, { level, strategy: 0, wrapped: false }));
  bench(group, "node:zlib", () => deflateRawSync(newText, { level }));
  bench(group, "zlib, through Python", () => runStockZlib(level), ["python3"]);
}

const [codePair] = await buildPairs(RECIPES.filter(({ name }) => name === "elf-x64"));
const machineCode = Deno.readFileSync(codePair.newPath).subarray(SAMPLE_BYTES, 2 * SAMPLE_BYTES);
bench("finding streams", "in text", () => findSignatures(new MemorySource(newText)));
bench("finding streams", "in an x86-64 library", () => findSignatures(new MemorySource(machineCode)));

bench("matching", "deltapuff", async () => {
  const memoryBytes = DEFAULT_DIFF_MEMORY_BYTES;
  using scratch = openScratch(memoryBytes);
  using job = openJob({}, { scratch, memoryBytes, jobs: 1, inputBytes: 2 * SAMPLE_BYTES });
  await Array.fromAsync(findMatches(new MemorySource(oldText), new MemorySource(newText), NATIVE_COSTS, job));
});
const hdiffz = ["hdiffz", "-m-6", "-p-1", "-d", "-f", oldPath, newPath, `${work.path}/patch`];
bench("matching", "hdiffz, whole process", () => outputOf(hdiffz), ["hdiffz"]);
