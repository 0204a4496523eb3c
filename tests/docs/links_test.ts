// Every relative link of the documents leads to a file, and to a heading of it.
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { assert } from "../support/assert.ts";
import { ROOT } from "../support/environment.ts";

const proseOf = (path: string) => Deno.readTextFileSync(path).replace(/^```.*?^```$/gms, "");

/** As GitHub makes them. */
function anchorsOf(path: string): string[] {
  const headings = [...proseOf(path).matchAll(/^#+ (.*)$/gm)].map(([, text]) => text);
  return headings.map((text) => text.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-"));
}

Deno.test("the documents' links lead somewhere", () => {
  const manual = [...Deno.readDirSync(`${ROOT}docs`)].filter(({ name }) => name.endsWith(".md"));
  const links = ["README.md", ...manual.map(({ name }) => `docs/${name}`)].flatMap((page) =>
    [...proseOf(ROOT + page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].map(([, file, anchor]) => {
      const path = ROOT + (file ? join(dirname(page), file) : page);
      const isSound = existsSync(path) && (anchor === undefined || anchorsOf(path).includes(anchor));
      return { name: `${page}: ${file}${anchor ? `#${anchor}` : ""}`, isSound };
    })
  );
  assert.ok(links.length > 100);
  assert.deepEqual(links.filter(({ isSound }) => !isSound).map(({ name }) => name), []);
});
