// `deno task bench edge`: the peak memory of the two jobs in examples/, each making one patch.
import { join } from "node:path";
import { formatCount } from "../lib/cli/common/terminal.ts";
import { type Manifest, MANIFEST_NAME, parseManifest } from "../lib/release/manifest.ts";
import { CRON_JOB, peakBytesOf, runOnWorkerd, startOnEdge, withList } from "../tests/release/edge_jobs.ts";
import { StoreServer } from "../tests/release/server.ts";
import { workFolder } from "../tools/programs.ts";
import { pairsNamed } from "./fleet.ts";
import type { Session } from "./modes.ts";

const DEFAULT_PAIRS = "tgz-small,zip-python,apk-small,tgz-text,tgz-native,apk-kotlin,elf-x64,apk";

type Files = [name: string, bytes: Uint8Array][];

export async function measureEdge({ pairs = DEFAULT_PAIRS }: Session): Promise<void> {
  console.log("| Pair | Release, bytes | Deno, MB | Patch, bytes | workerd, MB | Patch, bytes |");
  console.log("| - | -: | -: | -: | -: | -: |");
  for (const { name, oldPath, newPath } of await pairsNamed(pairs)) {
    const [old, newest] = [oldPath, newPath].map((path) => Deno.readFileSync(path));
    const files = withList(new Map([["1", old], ["2", newest]]));
    console.log(
      `| ${[name, formatCount(newest.length), ...await onDeno(files), ...await onWorkerd(files)].join(" | ")} |`,
    );
  }
}

async function onDeno(files: Files): Promise<string[]> {
  await using server = new StoreServer(files);
  return cellsOf(await peakBytesOf(startOnEdge(CRON_JOB, server)), server.manifest);
}

async function onWorkerd(files: Files): Promise<string[]> {
  using work = workFolder();
  for (const [name, bytes] of files) Deno.writeFileSync(join(work.path, name), bytes);
  const { peakBytes } = await runOnWorkerd(work.path);
  return cellsOf(peakBytes, parseManifest(Deno.readFileSync(join(work.path, MANIFEST_NAME))));
}

function cellsOf(peakBytes: number | null, { patches, dropped }: Manifest): string[] {
  const patch = [...patches, ...dropped].at(0);
  return [peakBytes === null ? "-" : formatCount(peakBytes / 1e6), patch ? formatCount(patch.size) : "out of time"];
}
