// Damaged patches in other tools' formats. Most carry no hash, so a wrong result can only be told by its size.
import { brotliCompressSync, brotliDecompressSync, constants, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { inspect } from "../../lib/api/inspect.ts";
import { concat, viewOf } from "../../lib/base/bytes.ts";
import { bzip2Decoder } from "../../lib/formats/bsdiff/bzip2_decoder.ts";
import { packBzip2 } from "../support/bzip2.ts";
import { bsdf2Header, type Codec, readBsdiffHeader } from "../../lib/formats/bsdiff/header.ts";
import { MAGICS } from "../../lib/formats/common/format.ts";
import { MemorySource } from "../../lib/io/source.ts";
import { StreamReader } from "../../lib/io/stream_reader.ts";
import { apply, diff } from "../../mod.ts";
import { assert, assertBytes } from "../support/assert.ts";
import type { Random } from "../support/random.ts";
import { changeOne, mutate } from "./mutate.ts";
import { Sample } from "./samples.ts";
import { type Case, OPTIONS, type Target, unlessRefused } from "./target.ts";

const PUFFIN_PREFIX_BYTES = 8;
const ENDSLEY_HEADER_BYTES = 24;
const PACKERS: Record<Codec, (bytes: Uint8Array) => Uint8Array> = {
  brotli: (bytes) => brotliCompressSync(bytes, { params: { [constants.BROTLI_PARAM_QUALITY]: 1 } }),
  bzip2: packBzip2,
};

/** The result, unless the patch is refused. */
export async function tryPatch(before: Uint8Array, patch: Uint8Array): Promise<Uint8Array | undefined> {
  const inspection = await unlessRefused(() => inspect(patch, OPTIONS));
  const result = await unlessRefused(() => apply(before, patch, OPTIONS));
  if (!result) return undefined;
  assert.ok(inspection?.kind === "patch", "inspect refuses a patch that applies");
  if ("newBytes" in inspection.fields) {
    assert.equal(result.length, inspection.fields.newBytes, "the stated size is wrong");
  }
  return result;
}

/** A bsdiff patch with its three sections unpacked. */
interface Delta {
  sections: Uint8Array[];
  newBytes: number;
}

async function unpackDelta(patch: Uint8Array): Promise<Delta> {
  const reader = StreamReader.of(new MemorySource(patch), "the patch");
  const header = await readBsdiffHeader(reader);
  assert.ok(header.layout === "BSDF2");
  const { controls, differences, extras } = header.codecs;
  const unpack = async (codec: Codec, length: number) => {
    const packed = await reader.read(length);
    if (codec === "brotli") return brotliDecompressSync(packed);
    return concat(await Array.fromAsync(bzip2Decoder.unpack([packed], false), (chunk) => chunk.slice()));
  };
  const sections = [await unpack(controls, header.controlBytes), await unpack(differences, header.differenceBytes)];
  return { sections: [...sections, await unpack(extras, patch.length - reader.offset)], newBytes: header.newBytes };
}

function packDelta({ sections, newBytes }: Delta, codec: Codec): Uint8Array {
  const packed = sections.map(PACKERS[codec]);
  const codecs = { controls: codec, differences: codec, extras: codec };
  const [controlBytes, differenceBytes] = packed.map(({ length }) => length);
  return concat([bsdf2Header({ codecs, controlBytes, differenceBytes, newBytes }), ...packed]);
}

/** Damage under the compression, which a decoder would otherwise catch first. */
function mutateDelta(random: Random, delta: Delta): Delta {
  return { ...delta, sections: changeOne(random, delta.sections, (section) => mutate(random, section)) };
}

function textPair(random: Random): Uint8Array[] {
  const text = random.text(random.below(3000));
  return [text, random.edit(text, 1 + random.below(12))];
}

export function sectionsTarget(layout: "BSDIFF40" | "BSDF2"): Target {
  return async (random) => {
    const [before, after] = textPair(random);
    const codec = layout === "BSDF2" && random.below(4) > 0 ? "brotli" : "bzip2";
    const delta = await unpackDelta(await diff(before, after, { ...OPTIONS, format: "bsdiff" }));
    const pack = (delta: Delta) => {
      const patch = packDelta(delta, codec);
      if (layout === "BSDIFF40") patch.set(MAGICS.bsdiff40);
      return patch;
    };
    const valid = pack(delta);
    assertBytes(await apply(before, valid, OPTIONS), after);
    return async (random) => {
      const patch = random.below(2) === 0 ? mutate(random, valid) : pack(mutateDelta(random, delta));
      return await tryPatch(before, patch) !== undefined;
    };
  };
}

export async function endsleyTarget(random: Random): Promise<Case> {
  const [before, after] = textPair(random);
  const plain = await diff(before, after, { ...OPTIONS, format: "bsdiff", layout: "endsley" });
  const packed = concat([plain.subarray(0, ENDSLEY_HEADER_BYTES), packBzip2(plain.subarray(ENDSLEY_HEADER_BYTES))]);
  return async (random) => await tryPatch(before, mutate(random, random.pick([plain, plain, packed]))) !== undefined;
}

export async function puffinTarget(random: Random): Promise<Case> {
  const sample = new Sample(random, random.pick(["gzip", "zlib", "zip"]), 1);
  const { before, after } = sample;
  const valid = await diff(before, after, { ...OPTIONS, format: "puffin" });
  const header = valid.subarray(0, PUFFIN_PREFIX_BYTES + viewOf(valid).getUint32(MAGICS.puffin.length));
  const body = valid.subarray(header.length);
  const delta = await unpackDelta(body);
  return async (random) => {
    const [oldBytes, patch] = random.pick([
      () => [before, mutate(random, valid)],
      () => [before, concat([mutate(random, header), body])],
      () => [before, concat([header, packDelta(mutateDelta(random, delta), "brotli")])],
      () => [mutate(random, before), valid],
    ])();
    return await tryPatch(oldBytes, patch) !== undefined;
  };
}

/** Zucchini's CRCs cover the puffed files, so only damage to Puffin's own header can give a wrong result. */
export async function zucchiniTarget(random: Random): Promise<Case> {
  const { before, after } = new Sample(random, random.pick(["gzip", "zlib", "zip"]), 1);
  const valid = await diff(before, after, { ...OPTIONS, format: "puffin", patchAlgorithm: "zucchini" });
  const header = valid.subarray(0, PUFFIN_PREFIX_BYTES + viewOf(valid).getUint32(MAGICS.puffin.length));
  const body = valid.subarray(header.length);
  const delta = new Uint8Array(brotliDecompressSync(body));
  return async (random) => {
    if (random.below(5) === 0) return await tryPatch(before, concat([mutate(random, header), body])) !== undefined;
    const [oldBytes, packed] = random.pick([
      () => [before, mutate(random, body)],
      () => [before, PACKERS.brotli(mutate(random, delta))],
      () => [before, PACKERS.brotli(mutate(random, delta))],
      () => [mutate(random, before), body],
    ])();
    const result = await tryPatch(oldBytes, concat([header, packed]));
    if (result) assertBytes(result, after);
    return result !== undefined;
  };
}

export function fileByFileTarget(isWrapped: boolean): Target {
  return async (random) => {
    const { before, after } = new Sample(random, "zip", 1);
    const plain = await diff(before, after, { ...OPTIONS, format: "file-by-file" });
    const wrap = isWrapped ? random.pick([gzipSync, deflateSync, deflateRawSync]) : (bytes: Uint8Array) => bytes;
    const valid = wrap(plain);
    return async (random) => {
      const [oldBytes, patch] = random.pick([
        () => [before, mutate(random, valid)],
        () => [before, wrap(mutate(random, plain))],
        () => [mutate(random, before), valid],
      ])();
      return await tryPatch(oldBytes, patch) !== undefined;
    };
  };
}
