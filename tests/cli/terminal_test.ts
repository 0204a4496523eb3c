import { jsonText, printable } from "../../lib/cli/common/terminal.ts";
import { assert } from "../support/assert.ts";

Deno.test("printed text escapes exactly Unicode's controls, direction marks and line separators", () => {
  const characters = Array.from({ length: 0x10000 }, (_, code) => String.fromCharCode(code));
  const unsafe = characters.filter((character) => /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/u.test(character));
  assert.deepEqual(characters.filter((character) => printable(character) !== character), unsafe);
  const json = jsonText(unsafe.join(""));
  assert.match(json, /^[ -~]+$/);
  assert.equal(JSON.parse(json), unsafe.join(""));
});
