// For Node, Bun and Deno.
import { readFileSync } from "node:fs";
import { finished } from "./count_tasks.js";
import { runJob } from "./job.js";

const report = await runJob(JSON.parse(readFileSync("input.json", "utf8")));
console.log(JSON.stringify({ report, usedWorkers: finished.tasks > 0 }));
