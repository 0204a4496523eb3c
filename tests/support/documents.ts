// Running the code that the documents show.
import { assert } from "./assert.ts";
import { CLI, ROOT, run } from "./environment.ts";

/** The text of each fenced block in this language, in order. */
export function blocksOf(page: string, language: string): string[] {
  const fence = new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\`$`, "gms");
  const blocks = [...Deno.readTextFileSync(ROOT + page).matchAll(fence)].map(([, text]) => text);
  assert.ok(blocks.length > 0, `${page} has no ${language} block`);
  return blocks;
}

const quoted = (word: string) => `'${word.replaceAll("'", `'\\''`)}'`;

/** Runs a script in which `deltapuff` is this checkout's command. Its standard error is part of `text`. */
export function runShell(script: string, cwd: string, env: Record<string, string> = {}) {
  const prelude = `exec 2>&1; set -e; deltapuff() { ${CLI.map(quoted).join(" ")} "$@"; }`;
  return run(["sh", "-c", `${prelude}\n${script}`], { cwd, env });
}
