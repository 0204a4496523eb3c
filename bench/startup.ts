// What a process costs before it has any work to do.
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { ascii, equalBytes } from "../lib/base/bytes.ts";
import { DELTAPUFF, outputOf, ROOT } from "../tools/programs.ts";
import { type Cost, timeInTurns, type Trial } from "./measure.ts";

export const EMPTY_SCRIPT = "An empty script";

const lines = (version: number) => Array.from({ length: 50 }, (_, line) => `line ${line}: ${line % 20 || version}\n`);

/** The second loads the deflate code too. */
export const TINY_PATCHES: Record<string, Uint8Array[]> = {
  "Applying a patch to a file of two bytes": [ascii("1\n"), ascii("2\n")],
  "Applying a patch to a gzip file of 50 lines": [1, 2].map((version) => gzipSync(lines(version).join(""))),
};

async function applyTrial(stem: string, [oldBytes, newBytes]: Uint8Array[]): Promise<Trial> {
  const [oldPath, newPath, patch, output] = ["old", "new", "patch", "output"].map((name) => `${stem}.${name}`);
  await Deno.writeFile(oldPath, oldBytes);
  await Deno.writeFile(newPath, newBytes);
  await outputOf([...DELTAPUFF, "diff", oldPath, newPath, patch]);
  return {
    command: [...DELTAPUFF, "apply", oldPath, patch, output],
    output,
    async check() {
      if (!equalBytes(await Deno.readFile(output), newBytes)) throw new Error("the result is not the new file");
    },
  };
}

export async function timeStartup(runs: number): Promise<Record<string, Cost>> {
  // Outside the repository, so that the empty script does not pay for reading our deno.json.
  const folder = await Deno.makeTempDir({ prefix: "deltapuff-bench-" });
  try {
    const empty = join(folder, "empty.js");
    await Deno.writeTextFile(empty, "");
    const trials: Record<string, Trial> = {
      [EMPTY_SCRIPT]: { command: [Deno.execPath(), "run", "--no-config", empty] },
      "`deltapuff --version`": { command: [...DELTAPUFF, "--version"] },
      "Importing `mod.ts`": { command: [Deno.execPath(), "run", join(ROOT, "mod.ts")] },
    };
    for (const [index, [name, sides]] of Object.entries(TINY_PATCHES).entries()) {
      trials[name] = await applyTrial(join(folder, String(index)), sides);
    }
    // The first turn fills Deno's caches.
    await timeInTurns(Object.values(trials), 1);
    const costs = await timeInTurns(Object.values(trials), runs);
    return Object.fromEntries(
      Object.keys(trials).map((name, index) => {
        const cost = costs[index];
        if ("error" in cost) throw new Error(`${name}: ${cost.error}`);
        return [name, cost];
      }),
    );
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}
