import { Buffer } from "node:buffer";
import { choiceFlag, integerFlag, percentFlag, sizeFlag, sizesFlag, timeFlag } from "../../lib/cli/common/values.ts";
import { linesOf } from "../../lib/io/text.ts";
import { assert, assertFails } from "../support/assert.ts";

const typed = (text: string) => ({ text: () => text });

Deno.test("values are read as people type them", () => {
  const cases = [
    [integerFlag, { "7": 7, " 1,000 ": 1000, "4_000_000": 4e6 }],
    [sizeFlag, { "1,048,576": 2 ** 20, "1.5 GiB": 1.5 * 2 ** 30, "1,024kb": 2 ** 20 }],
    [percentFlag, { "10": 0.1, "10%": 0.1, "2.5 %": 0.025, "100": 1 }],
    [timeFlag, { "45": 45e3, "5min": 3e5, "1m30s": 9e4, "1h 30 Minutes": 54e5, "250ms": 250, "0.5h": 18e5 }],
    [choiceFlag, { "Puffin": "puffin", "File_By_File": "file-by-file" }],
  ] as const;
  for (const [read, values] of cases) {
    for (const [text, value] of Object.entries(values)) assert.equal(read(typed(text), "flag"), value, text);
  }
  assert.deepEqual(sizesFlag(typed("maxEntries=4,000,000, max-depth = 2"), "limit", ["maxEntries", "maxDepth"]), {
    maxEntries: 4e6,
    maxDepth: 2,
  });
});

Deno.test("a value that could mean two things is refused", async () => {
  const cases = [
    [integerFlag, ["1,00", "1,0000", "-1", ""]],
    [sizeFlag, ["1,5G", "0,500G", "1.000,000"]],
    [percentFlag, ["0.1", "101", "ten%", ""]],
    [timeFlag, ["1m30", "5 moons", "m", "1:30", ""]],
  ] as const;
  for (const [read, texts] of cases) {
    for (const text of texts) await assertFails(() => read(typed(text), "flag"), "invalid-argument", /^--flag needs/);
  }
});

Deno.test("a text file is read in any encoding and with any line ends", () => {
  for (const text of ["a: 1\nb: 2", "\ufeffa: 1\r\nb: 2", "a: 1\rb: 2"]) {
    const wide = Buffer.from(text, "utf16le");
    for (const bytes of [Buffer.from(text), wide, Buffer.from(wide).swap16()]) {
      assert.deepEqual(linesOf(bytes), ["a: 1", "b: 2"]);
    }
  }
});
