// `deno task demo`: makes and applies a patch between two real releases, and prints the sizes.
import { buildPairs, RECIPES } from "../bench/corpus.ts";
import { equalBytes } from "../lib/base/bytes.ts";
import { formatCount } from "../lib/cli/common/terminal.ts";
import { apply, diff, type Format } from "../mod.ts";

const FORMATS: [Format, string][] = [
  ["bsdiff", "bsdiff, blind to compression"],
  ["puffin", "Puffin's format"],
  ["native", "deltapuff's own format"],
];

const recipe = RECIPES.find(({ name }) => name === "tgz-small")!;
const [pair] = await buildPairs([recipe]);
const oldBytes = await Deno.readFile(pair.oldPath);
const newBytes = await Deno.readFile(pair.newPath);
const row = (label: string, bytes: number) =>
  `  ${label.padEnd(30)}${formatCount(bytes).padStart(10)} bytes` +
  `${(100 * bytes / newBytes.length).toFixed(2).padStart(8)}%`;

console.log(`From the npm tarball of ${recipe.oldPackage} to that of ${recipe.newPackage}:\n`);
console.log(row("the whole file", newBytes.length));
for (const [format, label] of FORMATS) {
  const patch = await diff(oldBytes, newBytes, { format });
  if (!equalBytes(await apply(oldBytes, patch), newBytes)) throw new Error(`the ${format} patch gave other bytes`);
  console.log(row(label, patch.length));
}
console.log("\nEach patch was applied, and gave the new tarball byte for byte.");
