// What the tests of prediction share.
import { inspect } from "../../../lib/api/inspect.ts";
import { concat, NO_BYTES } from "../../../lib/base/bytes.ts";
import { RecordId } from "../../../lib/formats/native/wire/records.ts";
import type { DiffOptions } from "../../../mod.ts";
import { takeApart } from "../../fuzz/native_patch.ts";
import { buildTar } from "../../support/archives.ts";
import { assert } from "../../support/assert.ts";
import { BitWriter } from "../../support/deflate_assembler.ts";
import { ROOT } from "../../support/environment.ts";
import { roundTrip } from "../../support/native.ts";
import { Random } from "../../support/random.ts";
import { assertReferenceAppliesAll } from "../../support/reference_applier.ts";

export async function onlyStream(file: Uint8Array) {
  const found = await inspect(file, { jobs: 1 });
  assert.ok(found.kind === "file" && found.streams.length > 0, "no stream was found");
  return found.streams[0];
}

/** Makes and applies a patch, which must have corrections and so cannot carry the file as it is. */
export async function smallPatch(before: Uint8Array, after: Uint8Array, options: DiffOptions = {}) {
  const patch = await roundTrip(before, after, options);
  const { header, records } = await takeApart(patch);
  assert.ok(records.some(({ id }) => id === RecordId.Corrections), "the patch has no corrections");
  return { patch, revision: header.revision };
}

/**
 * The same for a stream whose corrections may cost more than it does, so that a patch of it alone would be stored. Both
 * files go into an archive with an unchanged one that outweighs them.
 */
export async function predictedPatch(before: Uint8Array, after: Uint8Array) {
  const ballast = { name: "ballast", bytes: new Random(1).bytes(2048 + 2 * after.length) };
  const [old, fresh] = [before, after].map((bytes) => buildTar([{ name: "stream", bytes }, ballast]));
  return { before: old, after: fresh, ...await smallPatch(old, fresh) };
}

export async function assertReferenceApplies(before: Uint8Array, patch: Uint8Array, after: Uint8Array) {
  await assertReferenceAppliesAll([{ name: "the patch", before, after, patch }]);
}

export function readFixture(name: string) {
  const [before, after, patch] = ["old", "new", "patch"].map((file) => {
    return Deno.readFileSync(`${ROOT}tests/fixtures/native/${name}/${file}`);
  });
  return { before, after, patch };
}

/** The same text and parse in other bytes, so that a diff cannot just copy the stream. */
export function afterEmptyBlock(stream: Uint8Array): Uint8Array {
  return concat([new BitWriter().stored(NO_BYTES).bytes(), stream]);
}
