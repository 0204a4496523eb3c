// Programs from a real compiler and linker, and a real disassembler's view of them.
import { ascii } from "../../../lib/base/bytes.ts";
import { EMPTY_MAP, isCode } from "../../../lib/code/machine/common/region.ts";
import { Rewriter } from "../../../lib/code/machine/common/rewriter.ts";
import { findExecutables } from "../../../lib/code/machine/executables/find_executables.ts";
import { MemorySource } from "../../../lib/io/source.ts";
import { Mode, REFERENCE_WORDS } from "../../../lib/kernels/wire/machine.ts";
import { diff } from "../../../mod.ts";
import { assert } from "../../support/assert.ts";
import { run, temporaryFolder, testWith } from "../../support/environment.ts";
import { roundTrip } from "../../support/native.ts";

/** Debian's name for the compiler for x86-64, whichever machine it runs on. */
const GCC = "x86_64-linux-gnu-gcc";
const OBJDUMP = "x86_64-linux-gnu-objdump";

/** Linked statically, it brings along the C library, with its hand-written vector code. */
async function compile(folder: ReturnType<typeof temporaryFolder>, name: string, body: string, flag: string) {
  const source = folder.write(`${name}.c`, ascii(`#include <stdio.h>\nint main(int n, char **v) { ${body} }\n`));
  const { code, stderr } = await run([GCC, "-O1", "-s", "-fPIE", flag, source, "-o", `${folder.path}/${name}`]);
  assert.equal(code, 0, stderr);
  return Deno.readFileSync(`${folder.path}/${name}`);
}

for (const flag of ["-static", "-static-pie"]) {
  testWith([GCC], `a line added to a C program linked with ${flag} costs a third of the plain delta`, async () => {
    using folder = temporaryFolder();
    const before = await compile(folder, "before", 'return printf("%d", n);', flag);
    const after = await compile(
      folder,
      "after",
      'printf("%s has %d words to say", v[0], n); return printf("%d", n);',
      flag,
    );
    const patch = await roundTrip(before, after);
    const plain = await diff(before, after, { jobs: 1, verify: false, oldestApplier: "1.0" });
    assert.ok(patch.length < plain.length / 3, `${patch.length} bytes against ${plain.length}`);
  });
}

testWith([GCC, OBJDUMP], "x86-64 code has the references that objdump finds", async () => {
  using folder = temporaryFolder();
  const file = new MemorySource(await compile(folder, "program", 'return printf("%d", n);', "-static-pie"));
  const { text } = await run([OBJDUMP, "-d", "-w", "-j", ".text", `${folder.path}/program`]);
  const longBranch = /\t(?:67 |f2 )?(?:e8|e9|0f 8.)(?: ..){4} +\t.*? (?:0x)?([\da-f]+)(?: <|$)/;
  const ripRelative = /\(%rip\).*# (?:0x)?([\da-f]+)/;
  const expected = text.split("\n").flatMap((line) => (longBranch.exec(line) ?? ripRelative.exec(line))?.[1] ?? []);

  const [{ regions }] = findExecutables(file, { offset: 0, length: file.size });
  const [code] = regions.filter(isCode).sort((left, right) => right.length - left.length);
  const rewriter = new Rewriter();
  rewriter.openImage({ regions, map: EMPTY_MAP });
  const actual: string[] = [];
  for (const _piece of rewriter.rewrite(file, code, Mode.List)) {
    const { listed } = rewriter;
    for (let at = 0; at < listed.length; at += REFERENCE_WORDS) actual.push(listed[at + 1].toString(16));
  }
  // The last 23 bytes of a region are not decoded.
  assert.ok(actual.length > 10_000 && actual.length > expected.length - 5);
  assert.deepEqual(actual, expected.slice(0, actual.length));
});
