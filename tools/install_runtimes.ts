// `deno task runtimes`: installs into .cache/runtimes what tests/runtimes runs the npm package on, but for Chromium.
import { join } from "node:path";
import { outputOf, ROOT } from "./programs.ts";

const FOLDER = join(ROOT, ".cache", "runtimes");
/** Deno and Node are the oldest that deltapuff supports. */
const VERSIONS = {
  "bun": "1.5.0",
  "deno": "2.5.7",
  "esbuild": "0.28.2",
  "miniflare": "4.20260426.0",
  "node": "20.3.0",
  "playwright-core": "1.66.1",
  "typescript": "5.9.3",
};
/** These put their programs in place with an install script. */
const allowScripts = { bun: true, deno: true, esbuild: true, node: true, workerd: true };

Deno.mkdirSync(FOLDER, { recursive: true });
Deno.writeTextFileSync(
  join(FOLDER, "package.json"),
  JSON.stringify({ private: true, dependencies: VERSIONS, allowScripts }),
);
await outputOf(["npm", "install", "--no-audit", "--no-fund"], { cwd: FOLDER });
