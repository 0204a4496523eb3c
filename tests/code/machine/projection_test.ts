// What is computed in each kind of executable, and when the plain delta is used instead.
import { concat } from "../../../lib/base/bytes.ts";
import { planReferences } from "../../../lib/formats/native/references/diff/plan_references.ts";
import { RecordId } from "../../../lib/formats/native/wire/records.ts";
import { MemorySource, read, type Source } from "../../../lib/io/source.ts";
import { diff, explain } from "../../../mod.ts";
import { takeApart } from "../../fuzz/native_patch.ts";
import { buildGzip, buildTar, buildZip } from "../../support/archives.ts";
import { assert, assertBytes } from "../../support/assert.ts";
import { roundTrip } from "../../support/native.ts";
import { Random } from "../../support/random.ts";
import { testWithRelease } from "../../support/release.ts";
import type { Assembler } from "./assembler.ts";
import { buildElf, buildMachO, buildPe, buildUniversal, EXECUTABLES, writeSignature } from "./executables.ts";
import { openTestJob } from "./noise.ts";
import { makeProgram, nextRelease, type Program } from "./program.ts";

const PROGRAM = makeProgram(1, 400);
const RELEASES = [PROGRAM, nextRelease(PROGRAM)];
const [OLD_ELF, NEW_ELF] = RELEASES.map((program) => buildElf(program, "x86").view());

async function isProjected(patch: Uint8Array): Promise<boolean> {
  return (await takeApart(patch)).records.some(({ id }) => id === RecordId.References);
}

/** That projecting leaves at most this share of the patch. */
async function assertPays(before: Uint8Array, after: Uint8Array, share = 0.5): Promise<void> {
  const patch = await roundTrip(before, after);
  const plain = await diff(before, after, { jobs: 1, verify: false, oldestApplier: "1.0" });
  assert.ok(patch.length < share * plain.length, `${patch.length} bytes against ${plain.length}`);
}

function plan(before: Uint8Array, after: Uint8Array, memoryBytes?: number) {
  const [oldBytes, newBytes] = [before, after].map((bytes) => new MemorySource(bytes));
  return planReferences(
    { layers: [], deepest: oldBytes, oldBytes },
    { layers: [], deepest: newBytes },
    openTestJob(memoryBytes),
  );
}

function differences(name: string, ...[old, fresh]: [Assembler, Source][]): number {
  const [before, after] = [old, fresh].map(([built, source]) => read(source, built.offsetOf(name), built.sizeOf(name)));
  return after.filter((byte, at) => byte !== before[at]).length;
}

for (const [name, { build, tables }] of Object.entries(EXECUTABLES)) {
  Deno.test(`the references of ${name} are computed`, async () => {
    const [old, fresh] = RELEASES.map(build);
    const planned = (await plan(old.view(), fresh.view()))!;
    const routines = PROGRAM.routines.filter((routine) => old.sizeOf(routine.name) === fresh.sizeOf(routine.name));
    for (const parts of [...tables.map((table) => [table]), routines.map((routine) => routine.name)]) {
      const count = (before: Source, after: Source) =>
        parts.reduce((sum, part) => sum + differences(part, [old, before], [fresh, after]), 0);
      const raw = count(new MemorySource(old.view()), new MemorySource(fresh.view()));
      const left = count(planned.oldBytes, planned.newBytes);
      assert.ok(left < raw / 20, `${parts[0]}: ${left} of ${raw} bytes still differ`);
    }
    await assertPays(old.view(), fresh.view(), 0.7);
  });
}

const inTar = (bytes: Uint8Array, name = "bin/tool") =>
  buildTar([{ name: "README", bytes: bytes.subarray(0, 9) }, { name, bytes }]);
const WRAPPINGS: Record<string, (program: Program, isNew: boolean) => Uint8Array> = {
  "a tar": (program) => inTar(buildElf(program, "arm64").view()),
  "a tar.gz": (program) => buildGzip(inTar(buildMachO(program, "arm64").view())),
  "a zip in a tar.gz, stored and deflated": (program) =>
    buildGzip(inTar(buildZip([
      { name: "lib/arm64/libtool.so", bytes: buildElf(program, "arm64").view(), method: 0 },
      { name: "lib/x86_64/libtool.so", bytes: buildElf(program, "x86").view() },
    ]))),
  "a universal binary": (program) =>
    buildUniversal([buildMachO(program, "x86").view(), buildMachO(program, "arm64").view()]),
  "an archive that renames it": (program, isNew) => inTar(buildElf(program, "x86").view(), isNew ? "after" : "before"),
};

for (const [name, wrap] of Object.entries(WRAPPINGS)) {
  Deno.test(`code is projected in ${name}`, () => assertPays(wrap(RELEASES[0], false), wrap(RELEASES[1], true)));
}

Deno.test("a program is projected around a changed stream inside it", async () => {
  const random = new Random(2);
  const text = random.text(20000);
  const [before, after] = [text, random.edit(text, 1)].map((plain, index) =>
    buildElf({ ...RELEASES[index], embedded: buildGzip(plain) }, "x86").view()
  );
  await assertPays(before, after);
});

Deno.test("data without references is left out of the regions", async () => {
  const embedded = new Random(3).bytes(400_000);
  const [before, after] = RELEASES.map((program) => buildElf({ ...program, embedded }, "x86").view());
  const { image } = (await plan(before, after))!.programs[0];
  assert.ok(image.regions.reduce((sum, { length }) => sum + length, 0) < before.length - 300_000);
});

Deno.test("page hashes that are wrong are carried exactly", async () => {
  const [old, fresh] = RELEASES.map((program) => buildMachO(program, "arm64"));
  fresh.view()[fresh.offsetOf("page hashes") + 40] ^= 1;
  await assertPays(old.view(), fresh.view());
});

Deno.test("page hashes are computed even where the code has not moved", async () => {
  const [before, after] = [0, 8].map((inserted) => {
    const built = buildMachO({ ...PROGRAM, embedded: new Random(6).bytes(200_000) }, "arm64");
    const start = built.offsetOf("__const");
    built.view().copyWithin(start + inserted, start, start + 199_000);
    built.length = built.offsetOf("signature");
    writeSignature(built);
    return built.view();
  });
  await assertPays(before, after, 0.2);
  const [{ code }] = (await explain(before, after, { jobs: 1 })).entries;
  assert.ok(code!.tables > 0 && code!.references === 0);
});

Deno.test("each of many programs in an archive is projected", async () => {
  const programs = Array.from({ length: 30 }, (_, seed) => makeProgram(seed, 150));
  const [before, after] = [programs, programs.map(nextRelease)].map((releases) =>
    buildTar(releases.map((program, index) => ({ name: `${index}.so`, bytes: buildElf(program, "x86").view() })))
  );
  assert.equal((await plan(before, after))!.programs.length, programs.length);
  await assertPays(before, after);
});

Deno.test("a second copy of a new program costs little", async () => {
  const after = buildTar([{ name: "a", bytes: NEW_ELF }, { name: "b", bytes: NEW_ELF }]);
  await assertPays(buildTar([{ name: "a", bytes: OLD_ELF }]), after, 0.7);
});

Deno.test("an old program that stays as it is is not projected", async () => {
  const after = buildTar([{ name: "a", bytes: NEW_ELF }, { name: "kept", bytes: OLD_ELF }]);
  assert.equal(await isProjected(await roundTrip(buildTar([{ name: "a", bytes: OLD_ELF }]), after)), false);
});

Deno.test("the plain delta is used where projecting cannot pay", async () => {
  const edited = OLD_ELF.slice();
  edited[40_000] ^= 1;
  const noise = (seed: number) => concat([NEW_ELF.subarray(0, 64), new Random(seed).bytes(20_000)]);
  const pairs = {
    "edited in place": [OLD_ELF, edited],
    "cut short": [OLD_ELF, NEW_ELF.subarray(0, NEW_ELF.length - 100)],
    "only a header": [noise(1), concat([noise(1), noise(2)])],
    "another machine": [OLD_ELF, buildElf(PROGRAM, "arm64").view()],
  };
  for (const [name, [before, after]] of Object.entries(pairs)) {
    assert.equal(await isProjected(await roundTrip(before, after)), false, name);
  }
});

Deno.test("with little memory jumps are not listed, and with less nothing is projected", async () => {
  const [before, after] = RELEASES.map((program) => buildPe(program, "x86").view());
  assert.ok(await plan(before, after, 500_000));
  assert.equal(await plan(before, after, 100_000), undefined);
});

Deno.test("a patch of code does not depend on the number of jobs", async () => {
  const program = makeProgram(4, 3000);
  const [before, after] = [program, nextRelease(program)].map((release) => buildElf(release, "x86").view());
  const patch = await roundTrip(before, after, { jobs: 2 });
  assert.ok(await isProjected(patch));
  assertBytes(patch, await diff(before, after, { jobs: 1, verify: false }));
});

Deno.test("explain parts a program's bytes into new code, references and tables", async () => {
  const redirected = RELEASES[1].routines.map(({ name, steps }, index) => ({
    name,
    steps: steps.map((step) => step.kind === "call" && index % 2 === 0 ? { ...step, choice: step.choice >> 3 } : step),
  }));
  const programs = [{ ...RELEASES[1], embedded: new Random(7).bytes(4000) }, { ...RELEASES[1], routines: redirected }];
  const [grown, rewired] = await Promise.all(programs.map(async (program) => {
    const { entries } = await explain(inTar(OLD_ELF), inTar(buildElf(program, "x86").view()), { jobs: 1 });
    assert.deepEqual(entries.filter(({ code }) => code).map(({ name }) => name), ["bin/tool"]);
    const { newCode, references, tables } = entries[0].code!;
    assert.ok(tables > 0 && Math.abs(newCode + references + tables - entries[0].patchBytes) <= 4);
    return { newCode, references };
  }));
  assert.ok(grown.newCode > 10 * grown.references);
  assert.ok(rewired.references > 2 * rewired.newCode);
});

testWithRelease("release 1.0 applies a patch of code that is made for it, and refuses any other", async (release) => {
  const patch = await diff(OLD_ELF, NEW_ELF, { jobs: 1, oldestApplier: "1.0" });
  assertBytes(await release.apply(OLD_ELF, patch, { jobs: 1 }), NEW_ELF);
  await assert.rejects(release.apply(OLD_ELF, await roundTrip(OLD_ELF, NEW_ELF), { jobs: 1 }), { code: "unsupported" });
});
