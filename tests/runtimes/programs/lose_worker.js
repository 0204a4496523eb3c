// Ends each worker as soon as it is ready, and prints what becomes of the diff.
import { diff } from "@deltapuff/deltapuff";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import process from "node:process";

process.on("worker", (worker) => worker.once("message", () => worker.terminate()));
const [before, after] = JSON.parse(readFileSync("input.json", "utf8")).pair.map((text) => Buffer.from(text, "base64"));
console.log(await diff(before, after, { jobs: 2 }).then(() => "finished", (error) => error.code));
