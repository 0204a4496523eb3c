// deno task fuzz [--seed N] [--seconds N] [--target NAME,...]
// Gives each target of tests/fuzz an equal share of the time, and at least one case: --seconds 0 replays a find.
import { cpuUsage } from "node:process";
import { checkChoice, messageOf } from "../lib/base/errors.ts";
import { GIB } from "../lib/base/limits.ts";
import { parseLine } from "../lib/cli/common/arguments.ts";
import { integerFlag } from "../lib/cli/common/values.ts";
import type { CaseReply, CaseRequest } from "../tests/fuzz/case_worker.ts";
import { TARGETS } from "../tests/fuzz/targets.ts";

const DEFAULT_SECONDS = 60;
/** In processor time, so that a busy machine makes no finds. A usual case takes a few milliseconds. */
const SLOW_SECONDS = 2;
/** By the clock, since a case that waits for ever takes no processor time. */
const HANG_SECONDS = 20;
const MAX_GROWTH_BYTES = GIB / 2;
const WATCH_MILLISECONDS = 100;

/** Runs one case at a time in a worker, and replaces the worker after a find. */
class Watchdog implements Disposable {
  #worker: Worker | undefined;

  async run(request: CaseRequest): Promise<CaseReply> {
    const url = new URL("../tests/fuzz/case_worker.ts", import.meta.url);
    this.#worker ??= new Worker(url, { type: "module" });
    const worker = this.#worker;
    const { promise, resolve } = Promise.withResolvers<CaseReply>();
    const start = performance.now();
    const startCpu = cpuUsage();
    const startBytes = Deno.memoryUsage().rss;
    worker.onmessage = ({ data }) => resolve(data);
    worker.onerror = (event) => {
      event.preventDefault();
      resolve({ fault: event.message });
    };
    const timer = setInterval(() => {
      if (performance.now() - start > 1000 * HANG_SECONDS) resolve({ fault: "it hangs" });
      if (Deno.memoryUsage().rss - startBytes > MAX_GROWTH_BYTES) resolve({ fault: "it takes too much memory" });
    }, WATCH_MILLISECONDS);
    worker.postMessage(request);
    const reply = await promise;
    const { user, system } = cpuUsage(startCpu);
    const seconds = (user + system) / 1e6;
    clearInterval(timer);
    if (seconds > SLOW_SECONDS) reply.fault ??= `it takes ${seconds.toFixed(1)} s`;
    if (reply.fault) this[Symbol.dispose]();
    return reply;
  }

  [Symbol.dispose](): void {
    this.#worker?.terminate();
    this.#worker = undefined;
  }
}

function readFlags(): { firstSeed: number; seconds: number; targets: string[] } {
  const flag = { value: "VALUE", help: "" };
  const names = Object.keys(TARGETS);
  try {
    const line = parseLine(Deno.args, { seed: flag, seconds: flag, target: flag });
    return {
      firstSeed: integerFlag(line, "seed") ?? Math.floor(Math.random() * 2 ** 31),
      seconds: integerFlag(line, "seconds") ?? DEFAULT_SECONDS,
      targets: line.text("target")?.split(",").map((name) => checkChoice("--target", name, names)) ?? names,
    };
  } catch (error) {
    console.error(messageOf(error));
    Deno.exit(2);
  }
}

const { firstSeed, seconds, targets } = readFlags();
using watchdog = new Watchdog();
console.log(`seeds from ${firstSeed}`);
for (const target of targets) {
  const end = performance.now() + 1000 * seconds / targets.length;
  let cases = 0;
  let accepted = 0;
  let finds = 0;
  do {
    const seed = firstSeed + cases;
    cases++;
    const { isAccepted, fault } = await watchdog.run({ target, seed });
    if (isAccepted) accepted++;
    if (!fault) continue;
    console.log(`FIND: deno task fuzz --target ${target} --seed ${seed} --seconds 0\n${fault}`);
    finds++;
    Deno.exitCode = 1;
  } while (performance.now() < end);
  console.log(`${target.padEnd(20)} ${String(cases).padStart(7)} cases, ${accepted} accepted, ${finds} finds`);
}
