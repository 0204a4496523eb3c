// Choosing pairs and tools by name, and the runs that a whole benchmark leaves out.

/** As TOOL:PAIR. These runs take from half a minute to several, or tell little about an encoder. */
export const DEFAULT_SKIPS: string = [
  ...["peers", "our-puffin"].map((tool) => `${tool}:tgz-deno`),
  ...["apk", "apk-kotlin", "jar-server", "tgz-of-jars"].map((pair) => `bsdiff:${pair}`),
  "zstd:tgz-of-jars",
  "apkdiffpatch:apk-kotlin",
  ...["bsdiff", "zstd", "our-puffin"].map((tool) => `${tool}:enc-*`),
].join(",");

/** In the pattern, `*` stands for any text. */
export function matches(pattern: string, name: string): boolean {
  return new RegExp(`^${pattern.split("*").map((part) => RegExp.escape(part)).join(".*")}$`).test(name);
}

/** The items that a list of patterns with commas names, in their own order. Throws for a pattern that names none. */
export function pick<Item>(items: Item[], list: string | undefined, namesOf: (item: Item) => string[]): Item[] {
  if (list === undefined) return items;
  const picked = list.split(",").flatMap((word) => {
    const found = items.filter((item) => namesOf(item).some((name) => matches(word, name)));
    if (found.length > 0) return found;
    throw new Error(`there is no ${word}; choose from ${[...new Set(items.flatMap(namesOf))].join(", ")}`);
  });
  return items.filter((item) => picked.includes(item));
}

/** For a list of TOOL:PAIR, or "none": whether it names this tool on this pair. */
export function parseSkips<Tool>(
  list: string,
  tools: Tool[],
  namesOf: (tool: Tool) => string[],
  pairNames: string[],
): (tool: Tool, pairName: string) => boolean {
  const rules = (list === "none" ? [] : list.split(",")).map((rule) => {
    const parts = rule.split(":");
    if (parts.length !== 2) throw new Error(`--skip needs TOOL:PAIR or none, not ${rule}`);
    return { tools: pick(tools, parts[0], namesOf), pairNames: pick(pairNames, parts[1], (name) => [name]) };
  });
  return (tool, pairName) => rules.some((rule) => rule.tools.includes(tool) && rule.pairNames.includes(pairName));
}
