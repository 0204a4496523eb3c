import { finished } from "./count_tasks.js";
import { runJob } from "./job.js";

export async function run() {
  const report = await runJob(await (await fetch("/input.json")).json());
  return { report, usedWorkers: finished.tasks > 0 };
}
