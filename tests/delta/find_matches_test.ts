import * as fc from "npm:fast-check@5.0.1";
import { concat } from "../../lib/base/bytes.ts";
import { MIB } from "../../lib/base/limits.ts";
import { findMatches } from "../../lib/delta/find_matches.ts";
import type { Match } from "../../lib/delta/match.ts";
import { coverChunkTask } from "../../lib/delta/matcher_tasks.ts";
import { NATIVE_COSTS } from "../../lib/formats/native/coders/mixed/encode.ts";
import { MemorySource } from "../../lib/io/source.ts";
import { openJob, openScratch } from "../../lib/pool/job.ts";
import { assert } from "../support/assert.ts";
import { Random } from "../support/random.ts";
import { watchTask } from "../support/watch.ts";

/** Finds the matches, checks what every caller relies on, and counts the bytes that they leave to send. */
async function cover(before: Uint8Array, after: Uint8Array, { memoryBytes = 1024 * MIB, jobs = 1 } = {}) {
  using job = openJob({}, { scratch: openScratch(memoryBytes), memoryBytes, jobs, inputBytes: Infinity });
  let searchWork = 0;
  watchTask(job.pool, coverChunkTask, (output) => searchWork += output.searchWork);
  const matches: Match[] = [];
  for await (const batch of findMatches(new MemorySource(before), new MemorySource(after), NATIVE_COSTS, job)) {
    matches.push(...batch);
  }
  let end = 0;
  let unsent = after.length;
  for (const { offset, oldOffset, length, mismatches } of matches) {
    assert.ok(length > 0 && offset >= end && oldOffset >= 0 && oldOffset + length <= before.length);
    let equal = 0;
    for (let at = 0; at < length; at++) if (before[oldOffset + at] === after[offset + at]) equal++;
    assert.ok(mismatches !== 0 || equal === length, "a match with unequal bytes is marked as exact");
    unsent -= equal;
    end = offset + length;
  }
  assert.ok(end <= after.length);
  return { matches, unsent, workPerByte: searchWork / after.length };
}

Deno.test("matches leave little more than the edits", async () => {
  await fc.assert(
    fc.asyncProperty(fc.integer(), fc.nat(30_000), fc.nat(20), async (seed, length, edits) => {
      const random = new Random(seed);
      const before = random.below(2) ? random.text(length) : random.bytes(length);
      const { unsent } = await cover(before, random.edit(before, edits));
      assert.ok(unsent <= 24 * edits + 16, `${unsent} bytes are left after ${edits} edits`);
    }),
    { seed: 1, numRuns: 60 },
  );
});

Deno.test("moved addresses stay inside one approximate match", async () => {
  const before = new Random(2).bytes(200_000);
  const after = before.slice();
  for (let at = 5; at < after.length; at += 12) after[at] += 64;
  const { matches, unsent } = await cover(before, after);
  assert.equal(matches.length, 1);
  assert.ok(unsent <= 200_000 / 12 + 8);
});

Deno.test("of equal copies, the one in line with the last match is taken", async () => {
  const random = new Random(3);
  const common = random.bytes(40);
  const units = Array.from({ length: 500 }, () => random.bytes(300));
  const before = concat(units.flatMap((unit) => [unit, common]));
  const after = concat([before.subarray(0, 340 * 250 + 300), random.bytes(50), common, random.bytes(5000)]);
  assert.equal((await cover(before, after)).matches.at(-1)!.oldOffset, 340 * 250 + 300);
});

// A search that rescans compares thousands of bytes for each byte of these.
Deno.test("the inputs that hang bsdiff are covered well, with a bounded search", async () => {
  const random = new Random(4);
  const block = random.bytes(50_000);
  const zeros = new Uint8Array(4 * MIB);
  const nearCopies = () => concat(Array.from({ length: 80 }, () => block.with(random.below(block.length), 0)));
  const periodic = zeros.map((_, at) => at % 3);
  const cases: [Uint8Array, Uint8Array, maxUnsent: number][] = [
    [nearCopies(), nearCopies(), 160],
    [zeros, concat([zeros, Uint8Array.of(1), zeros]), 16],
    [periodic, periodic.map((byte, at) => at % 1000 === 0 ? 9 : byte), 4300],
    [random.bytes(2 * MIB), random.bytes(2 * MIB), 2 * MIB],
  ];
  for (const [before, after, maxUnsent] of cases) {
    const { matches, unsent, workPerByte } = await cover(before, after);
    assert.ok(unsent <= maxUnsent, `${unsent} bytes are left`);
    assert.ok(workPerByte > 0 && workPerByte < 128, `the search took ${workPerByte} steps a byte`);
    assert.equal(matches.length === 0, maxUnsent === after.length);
  }
});

Deno.test("old bytes past the memory budget are still found, wherever they moved", async () => {
  const random = new Random(5);
  const pieces = Array.from({ length: 24 }, () => random.bytes(MIB / 2));
  const after = concat(pieces.toReversed().map((piece) => random.edit(piece, 3)));
  const { unsent } = await cover(concat(pieces), after, { memoryBytes: 16 * MIB });
  assert.ok(unsent < 24 * 3 * 24, `${unsent} bytes are left`);
});

Deno.test("matches do not depend on the number of workers", async () => {
  const random = new Random(6);
  const before = random.text(MIB);
  const after = random.edit(before, 300);
  assert.deepEqual((await cover(before, after, { jobs: 3 })).matches, (await cover(before, after)).matches);
});
