import { toHex } from "../../lib/base/bytes.ts";
import { deflate } from "../../lib/deflate/zlib/deflate.ts";
import {
  ALL_SETTINGS,
  findIncompatibleSettings,
  sampleText,
  settingsThatDiffer,
} from "../../lib/deflate/zlib/self_check.ts";
import { assert } from "../support/assert.ts";
import { stockZlib } from "../support/stock_zlib.ts";

Deno.test("the self-check passes, with no permissions", { permissions: "none" }, () => {
  assert.deepEqual(findIncompatibleSettings(), []);
});

Deno.test("the fingerprints are those of an independent zlib", () => {
  assert.deepEqual(settingsThatDiffer(stockZlib), []);
});

Deno.test("the self-check names the settings under which a deflater is off", () => {
  const offAtLevel8 = settingsThatDiffer((text, settings) =>
    deflate(text, settings.level === 8 ? { ...settings, level: 9 } : settings)
  );
  assert.deepEqual(offAtLevel8, ALL_SETTINGS.filter(({ level, strategy }) => level === 8 && strategy !== 2));
});

Deno.test("the sample text tells apart all the settings that zlib does", () => {
  const text = sampleText();
  assert.equal(new Set(ALL_SETTINGS.map((settings) => toHex(deflate(text, settings)))).size, 32);
});
