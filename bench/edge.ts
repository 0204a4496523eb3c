// `deno task bench edge`: the peak memory of the two jobs in examples/, each making one patch.
import { join } from "node:path";
import { formatCount } from "../lib/cli/common/terminal.ts";
import { type Manifest, MANIFEST_NAME, parseManifest } from "../lib/release/manifest.ts";
import { CRON_JOB, peakBytesOf, runOnWorkerd, startOnEdge, withList } from "../tests/release/edge_jobs.ts";
import { StoreServer } from "../tests/release/server.ts";
import { workFolder } from "../tools/programs.ts";
import type { Pair } from "./corpus.ts";
import { pairsNamed } from "./fleet.ts";
import { generatePair, type Shape, SHAPES } from "./generated_pairs.ts";
import type { Session } from "./modes.ts";

const DEFAULT_PAIRS = "tgz-small,apk-small,tgz-native,apk-kotlin,elf-x64,apk,largest-tgz,largest-zip";
const WORKERD_LIMIT_BYTES = 128e6;
/** Each grows by its `entryCount`, which is about 1 MB and 2 MB, until it no longer fits. */
const GROWING: Record<string, Shape> = {
  "largest-tgz": { ...SHAPES["tgz-30m"], entryCount: 50 },
  "largest-zip": { ...SHAPES["zip-30m"], entryCount: 94 },
};

interface Run {
  peakBytes: number | null;
  manifest: Manifest;
}

export async function measureEdge({ pairs = DEFAULT_PAIRS }: Session): Promise<void> {
  console.log("| Pair | Release, bytes | Deno, MB | Its patch, bytes | workerd, MB | Its patch, bytes |");
  console.log("| - | -: | -: | -: | -: | -: |");
  for (const name of pairs.split(",")) {
    using work = workFolder();
    const { pair, run } = name in GROWING ? await largestThatFits(GROWING[name], work.path) : await runReal(name);
    const size = formatCount(run.manifest.newest.size);
    console.log(`| ${[name, size, ...cellsOf(await onDeno(pair)), ...cellsOf(run)].join(" | ")} |`);
  }
}

async function runReal(name: string): Promise<{ pair: Pair; run: Run }> {
  const [pair] = await pairsNamed(name);
  return { pair, run: await onWorkerd(pair) };
}

async function largestThatFits(step: Shape, folder: string): Promise<{ pair: Pair; run: Run }> {
  let largest: { pair: Pair; run: Run } | undefined;
  for (let entryCount = step.entryCount;; entryCount += step.entryCount) {
    const pair = await generatePair("grown", { ...step, entryCount }, Deno.makeTempDirSync({ dir: folder }));
    const run = await onWorkerd(pair);
    if (run.peakBytes === null) throw new Error("the memory of workerd is measured only on Linux");
    if (run.peakBytes > WORKERD_LIMIT_BYTES) break;
    largest = { pair, run };
  }
  if (!largest) throw new Error("not even the smallest pair fits");
  return largest;
}

function filesOf({ oldPath, newPath }: Pair): [name: string, bytes: Uint8Array][] {
  return withList(new Map([["1", Deno.readFileSync(oldPath)], ["2", Deno.readFileSync(newPath)]]));
}

async function onDeno(pair: Pair): Promise<Run> {
  await using server = new StoreServer(filesOf(pair));
  return { peakBytes: await peakBytesOf(startOnEdge(CRON_JOB, server)), manifest: server.manifest };
}

async function onWorkerd(pair: Pair): Promise<Run> {
  using work = workFolder();
  for (const [name, bytes] of filesOf(pair)) Deno.writeFileSync(join(work.path, name), bytes);
  const { peakBytes } = await runOnWorkerd(work.path);
  return { peakBytes, manifest: parseManifest(Deno.readFileSync(join(work.path, MANIFEST_NAME))) };
}

function cellsOf({ peakBytes, manifest: { patches, dropped } }: Run): string[] {
  const patch = [...patches, ...dropped].at(0);
  return [peakBytes === null ? "-" : formatCount(peakBytes / 1e6), patch ? formatCount(patch.size) : "out of time"];
}
