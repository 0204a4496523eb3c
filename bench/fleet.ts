// `deno task bench fleet`: how many patches one worker and two make in an hour, through a real Redis.
import { join } from "node:path";
import { formatCount } from "../lib/cli/common/terminal.ts";
import { publishOnFleet } from "../lib/release/fleet/coordinator.ts";
import { loadBullmq, loadRedis } from "../lib/release/fleet/deps.ts";
import { folderStorage } from "../mod.ts";
import { startRedis, startWorker } from "../tests/release/services.ts";
import { workFolder } from "../tools/programs.ts";
import { buildPairs, type Pair, RECIPES } from "./corpus.ts";
import type { Session } from "./modes.ts";

/** Unless told how many: even, and enough that the publisher's half second between two looks matters little. */
const JOB_COUNTS: Record<string, number> = { "tgz-small": 12, "apk-small": 48, "apk": 2 };
const OTHER_JOB_COUNT = 8;
const DEFAULT_PAIRS = Object.keys(JOB_COUNTS).join();

export function pairsNamed(list: string): Promise<Pair[]> {
  return buildPairs(
    list.split(",").map((name) => {
      const recipe = RECIPES.find((each) => each.name === name);
      if (!recipe) throw new Error(`there is no pair ${name}`);
      return recipe;
    }),
  );
}

export async function measureFleet({ pairs = DEFAULT_PAIRS, runs }: Session): Promise<void> {
  await Promise.all([loadBullmq(), loadRedis()]);
  const rows: string[] = [];
  for (const pair of await pairsNamed(pairs)) {
    const { size } = Deno.statSync(pair.newPath);
    const jobCount = runs ?? JOB_COUNTS[pair.name] ?? OTHER_JOB_COUNT;
    const one = await patchesPerHour(pair, jobCount, 1);
    const two = await patchesPerHour(pair, jobCount, 2);
    rows.push(`| ${[pair.name, ...[size, jobCount, one, two].map(formatCount), (two / one).toFixed(2)].join(" | ")} |`);
  }
  console.log("| Pair | Release, bytes | Jobs | One worker, patches an hour | Two workers | Gain |");
  console.log(["| - | -: | -: | -: | -: | -: |", ...rows].join("\n"));
}

/** Publishes the pair as so many apps at once, each in a folder of its own, from queueing to the last manifest. */
async function patchesPerHour(pair: Pair, jobCount: number, workerCount: number): Promise<number> {
  using work = workFolder();
  const folders = Array.from({ length: jobCount }, (_, index) => join(work.path, String(index)));
  for (const folder of folders) {
    Deno.mkdirSync(folder);
    Deno.copyFileSync(pair.oldPath, join(folder, "1"));
    Deno.copyFileSync(pair.newPath, join(folder, "2"));
  }
  await using redis = await startRedis();
  await using workers = new AsyncDisposableStack();
  for (let count = 0; count < workerCount; count++) workers.use(await startWorker([redis.url, "--jobs=1"]));

  const startMs = performance.now();
  await Promise.all(folders.map(async (location) => {
    const queueing = { queueUrl: redis.url, location, singleWriter: false, report: console.error };
    const { patches } = await publishOnFleet(folderStorage(location), ["1", "2"], {}, queueing);
    if (patches[0].status !== "made") throw new Error(`the patch of ${pair.name} is ${patches[0].status}`);
  }));
  return jobCount * 3_600_000 / (performance.now() - startMs);
}
