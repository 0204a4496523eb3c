// Damaged native patches. Most have their checksums repaired, or nothing behind those would be reached.
import { APPLY_MEMORY_BYTES } from "../../lib/api/options.ts";
import { concat, NO_BYTES } from "../../lib/base/bytes.ts";
import { KIB } from "../../lib/base/limits.ts";
import { readWindows } from "../../lib/formats/native/apply/window_reader.ts";
import { CONTROL_FIELDS, decodeControls } from "../../lib/formats/native/coders/common/controls.ts";
import { KeptPages } from "../../lib/formats/native/coders/common/kept_pages.ts";
import { readHeader } from "../../lib/formats/native/wire/header.ts";
import { RecordId, RecordReader } from "../../lib/formats/native/wire/records.ts";
import { Action } from "../../lib/formats/native/wire/windows.ts";
import { Cursor } from "../../lib/io/cursor.ts";
import { MemorySource } from "../../lib/io/source.ts";
import { StreamReader } from "../../lib/io/stream_reader.ts";
import { EFFORTS, openJob, openScratch } from "../../lib/pool/job.ts";
import { apply, diff } from "../../mod.ts";
import { copiedEntry, repeatedNoise, rewrittenInLayer } from "../formats/native/samples.ts";
import { assertBytes } from "../support/assert.ts";
import type { Random } from "../support/random.ts";
import { changeOne, edgeNumber, mutate } from "./mutate.ts";
import { codedWindow, identityOf, type LooseRecord, putTogether, takeApart } from "./native_patch.ts";
import { tryPatch } from "./patch_targets.ts";
import { CONTAINERS, Sample } from "./samples.ts";
import { type Case, OPTIONS } from "./target.ts";
import { gzipSync } from "node:zlib";

const ID_COUNT = Object.keys(RecordId).length / 2;

async function isApplied(before: Uint8Array, patch: Uint8Array, after: Uint8Array): Promise<boolean> {
  const result = await tryPatch(before, patch);
  if (result) assertBytes(result, after, "the results");
  return result !== undefined;
}

function someSample(random: Random): Sample {
  return new Sample(random, random.pick(["zip", ...CONTAINERS]), random.below(3));
}

export function nativeTarget(random: Random): Promise<Case> {
  const { before, after } = someSample(random);
  return damagePatchOf(random, before, after);
}

export function repeatsTarget(random: Random): Promise<Case> {
  const { before, after } = random.below(2) ? repeatedNoise(random, 4000) : copiedEntry(random, 4000);
  return damagePatchOf(random, before, after, "default");
}

export function lendersTarget(random: Random): Promise<Case> {
  const { before, after } = rewrittenInLayer(random, 8000, 2 + random.below(2));
  return damagePatchOf(random, before, after, "default");
}

/** A stream of several segments, which are cut between blocks or inside one. Its text repeats, to keep it quick. */
export function longStreamTarget(random: Random): Promise<Case> {
  const text = concat(new Array(random.pick([1100, 2200])).fill(random.text(KIB)));
  const memLevel = random.pick([1, 9]);
  const [before, after] = [text, random.edit(text, 3)].map((plain) => new Uint8Array(gzipSync(plain, { memLevel })));
  return damagePatchOf(random, before, after);
}

export async function damagePatchOf(
  random: Random,
  before: Uint8Array,
  after: Uint8Array,
  effort = random.pick(EFFORTS),
): Promise<Case> {
  const valid = await diff(before, after, { ...OPTIONS, effort });
  const { header, records } = await takeApart(valid);
  return async (random) => {
    if (random.below(10) === 0) return await isApplied(before, mutate(random, valid), after);
    // The recipe meets an old file that is not as it says.
    const oldBytes = random.below(5) === 0 ? mutate(random, before) : before;
    const forged = { header: { ...header, old: identityOf(oldBytes) }, records };
    const damagePayload = () => forged.records = changeOne(random, records, (record) => mutateRecord(random, record));
    if (oldBytes === before) {
      random.pick<() => void>([
        ...new Array(6).fill(damagePayload),
        () => forged.records = records.toSpliced(random.below(records.length), random.below(2), random.pick(records)),
        () => forged.records = changeOne(random, records, (record) => ({ ...record, id: random.below(ID_COUNT + 1) })),
        () => forged.header.layerCount = random.below(header.layerCount + 3),
        () => forged.header.new = { ...header.new, size: edgeNumber(random) },
      ])();
    }
    return await isApplied(oldBytes, await putTogether(forged), after);
  };
}

function mutateRecord(random: Random, { id, payload }: LooseRecord): LooseRecord {
  const hasControls = id === RecordId.CodedWindow || id === RecordId.RepeatingWindow;
  if (!hasControls || random.below(2) === 0) return { id, payload: mutate(random, payload) };
  // One wrong bit garbles all that the range coder gives after it, so a single wrong number has to be coded anew.
  const cursor = new Cursor(payload, "a window");
  const count = cursor.varint();
  const shape = [cursor.varint(), cursor.varint(), cursor.u8()];
  const controls = decodeControls({ count, bytes: cursor.bytes(cursor.varint()) });
  const at = CONTROL_FIELDS * random.below(count);
  const wrong = (value: number) => random.pick([edgeNumber(random), value + random.below(17) - 8]);
  random.pick([
    () => controls[at] = random.pick([Action.Literal, Action.Copy, Action.Edit, Action.Repeat]),
    () => controls[at + 1] = Math.max(1, wrong(controls[at + 1])),
    () => controls[at + 2] = wrong(controls[at + 2]),
    () => shape[random.below(2)] = edgeNumber(random),
    () => shape[2] = random.below(24),
  ])();
  return { ...codedWindow(controls, shape, cursor.bytes(cursor.remaining)), id };
}

/** Sends the deepest layer as a stored window, so that its items can be damaged byte by byte. */
export async function itemsTarget(random: Random): Promise<Case> {
  // With no old file the corrections lean on no copies, so they still fit.
  const { after } = someSample(random);
  const valid = await diff(NO_BYTES, after, OPTIONS);
  const { header, records } = await takeApart(valid);
  const items = await deepestLayer(valid);
  const others = records.filter(({ id }) => id === RecordId.Recipe || id === RecordId.Corrections);
  const patchOf = (payload: Uint8Array) =>
    putTogether({ header, records: others.toSpliced(1, 0, { id: RecordId.StoredWindow, payload }) });
  assertBytes(await apply(NO_BYTES, await patchOf(items), OPTIONS), after);
  return async (random) => await isApplied(NO_BYTES, await patchOf(mutate(random, items)), after);
}

async function deepestLayer(patch: Uint8Array): Promise<Uint8Array> {
  using scratch = openScratch(APPLY_MEMORY_BYTES);
  using job = openJob(OPTIONS, { scratch, memoryBytes: APPLY_MEMORY_BYTES, jobs: 1, inputBytes: 0 });
  const reader = StreamReader.of(new MemorySource(patch), "the patch");
  await readHeader(reader);
  const records = new RecordReader(reader, job.limits);
  const oldBytes = Promise.resolve(new MemorySource(NO_BYTES));
  const everything = KeptPages.of(new Array(64).keys());
  return concat(
    await Array.fromAsync(
      readWindows(records, oldBytes, undefined, everything, () => {}, job),
      (chunk) => chunk.slice(),
    ),
  );
}
