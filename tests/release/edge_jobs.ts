// Runs the two examples as their hosts would, for the tests and the benchmark.
import { cpSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { ascii } from "../../lib/base/bytes.ts";
import { mustRun } from "../packaging/outside.ts";
import { installedProject, programOf, RUNTIMES } from "../runtimes/project.ts";
import { ROOT } from "../support/environment.ts";
import type { StoreServer } from "./server.ts";
import { Service } from "./services.ts";

export const MODULES = pathToFileURL(ROOT).href;

/** Fires the example's job once, at once. */
export const CRON_JOB = `
  let job;
  Deno.cron = (name, schedule, handler) => job = handler;
  await import("${MODULES}examples/cron_publish.ts");
  await job();`;

/** The files of a storage that the examples can publish. */
export function withList(releases: Map<string, Uint8Array>): [string, Uint8Array][] {
  return [...releases, ["releases.txt", ascii([...releases.keys()].join("\r\n"))]];
}

/** Runs `body` with no `Worker` and only these permissions. The process prints its pid first, and its peak memory last. */
export function startOnEdge(body: string, server: StoreServer, permissions: string[] = []): Service {
  const script = `
    import process from "node:process";
    delete globalThis.Worker;
    console.log("pid", Deno.pid);
    addEventListener("unload", () => console.log("peak", 1024 * process.resourceUsage().maxRSS));
    ${body}`;
  const flags = [`--allow-net=${new URL(server.url).host}`, "--allow-env=STORAGE_URL,STORAGE_TOKEN,SIGN_KEY"];
  // Reading the checkout stands for the modules that a host has bundled.
  const deno = [Deno.execPath(), "run", "--no-prompt", ...flags, `--allow-read=${ROOT}`, ...permissions];
  // Linux starts a process's peak at its parent's, so a small shell stands between this process and that one.
  const command = ["sh", "-c", 'printf %s "$SCRIPT" | "$@"', "sh", ...deno, "-"];
  return new Service(command, { SCRIPT: script, STORAGE_URL: server.url, STORAGE_TOKEN: "token" });
}

/** Waits for the process to succeed, and gives its peak resident memory. */
export async function peakBytesOf(job: Service): Promise<number> {
  if (await job.end() !== 0) throw new Error(job.output);
  return Number(/^peak (\d+)$/m.exec(job.output)![1]);
}

export interface WorkerdReport {
  outcomes: string[];
  seconds: number;
  /** Beyond that of an empty Worker. Null except on Linux. */
  peakBytes: number | null;
  cacheControl: Record<string, string>;
}

let bundled: Promise<string> | undefined;

/** Gives the folder of a project that has the npm package, with the example in it as scheduled.js. */
async function bundleCloudflareExample(): Promise<string> {
  const { path } = await installedProject();
  cpSync(`${ROOT}examples/cloudflare`, `${path}/cloudflare`, { recursive: true });
  const flags = ["--bundle", "--format=esm", "--conditions=workerd", "--outfile=scheduled.js"];
  await mustRun([programOf("esbuild"), "cloudflare/worker.ts", ...flags], { cwd: path });
  return path;
}

/** Runs the Cloudflare example under miniflare, on a bucket that starts as `folder` and is then copied back there. */
export async function runOnWorkerd(folder: string, { runs = 1, signKey = "" } = {}): Promise<WorkerdReport> {
  bundled ??= bundleCloudflareExample();
  const command = ["node", "drive_scheduled.js", RUNTIMES, "scheduled.js", folder, String(runs)];
  return JSON.parse((await mustRun(command, { cwd: await bundled, env: { SIGN_KEY: signKey } })).text);
}
