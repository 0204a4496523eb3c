// Damaged corrections for the families of encoders, for runs and for Deflate64. A whole patch seldom gets that far.
import { concat, NO_BYTES } from "../../lib/base/bytes.ts";
import { Inflater } from "../../lib/deflate/inflate/inflater.ts";
import { ParsedPiece, ParsedStream } from "../../lib/deflate/inflate/parsed_stream.ts";
import { Attempts } from "../../lib/deflate/prediction/attempts.ts";
import { rebuildSegments, type SegmentBatch } from "../../lib/deflate/prediction/corrections.ts";
import { type Encoder, ENCODERS, FAMILY_ENCODERS } from "../../lib/deflate/prediction/encoders.ts";
import { BatchBuilder } from "../../lib/formats/native/coders/corrections/batch.ts";
import { Origins } from "../../lib/formats/native/coders/corrections/origins.ts";
import { Scratch } from "../../lib/io/scratch.ts";
import { MemorySource } from "../../lib/io/source.ts";
import { HintUse } from "../../lib/kernels/wire/prediction.ts";
import { randomDeflate64Entry } from "../deflate/deflate64_samples.ts";
import { assertBytes } from "../support/assert.ts";
import { randomLegalStream } from "../support/deflate_assembler.ts";
import type { Random } from "../support/random.ts";
import { raw, stockZlib } from "../support/stock_zlib.ts";
import { mutate } from "./mutate.ts";
import { type Case, unlessRefused } from "./target.ts";

/** At the start of a stream, just inside it, and on either side of where a chunk or a stride ends. */
const STREAM_OFFSETS = [0, 0, 3, 65_535, 2 ** 20 - 700, 2 ** 32 + 2 ** 20];

/** Any family has to code any stream, however badly it fits. */
export function familiesTarget(random: Random): Case {
  const text = concat([random.text(random.below(12_000)), new Uint8Array(random.below(70_000))]);
  const { plain, stream } = random.pick([randomLegalStream(random), { plain: text, stream: stockZlib(text, raw(6)) }]);
  return (random) => damageCorrections(random, plain, stream, false);
}

export function deflate64Target(random: Random): Case {
  const { bytes, compressed } = randomDeflate64Entry(random, random.pick([500, 100_000]));
  return async (random) => {
    await unlessRefused(() => new Inflater(new MemorySource(mutate(random, compressed)), { isDeflate64: true }).next());
    return await damageCorrections(random, bytes, compressed, true);
  };
}

/** Runs have to code a stream whatever its origins say, true or not. */
export function runsTarget(random: Random): Case {
  const oldText = random.text(1 + random.below(60_000));
  const text = random.edit(oldText, random.below(4));
  const [oldStream, stream] = [oldText, text].map((plain) => stockZlib(plain, raw(random.pick([1, 6, 6, 6]))));
  const piece = new ParsedPiece(new Inflater(new MemorySource(oldStream)).next(), new Scratch(0), true);
  const old = new ParsedStream().append(piece);
  return (random) => {
    const origins = new Origins();
    for (let offset = 0; offset < text.length;) {
      const length = Math.min(1 + random.below(random.pick([100, 3000, 60_000])), text.length - offset, old.size);
      const oldOffset = Math.min(
        random.pick([offset, offset, offset + random.below(9), random.below(old.size)]),
        old.size - length,
      );
      origins.addSlice([{ offset, length, oldOffset, isExact: random.below(8) > 0 }], 0);
      offset += length + random.below(random.pick([1, 40]));
    }
    const builder = new BatchBuilder(
      old,
      { hintUse: random.pick([HintUse.Clean, HintUse.All, HintUse.All]) },
      text.length,
    );
    builder.reserve(0, text.length).set(text);
    builder.add({ streamOffset: 0, textBytes: text.length, startsStream: true, endsStream: true }, origins, 0);
    const encoder = random.pick([...ENCODERS.slice(0, 3), random.pick(FAMILY_ENCODERS)]);
    return codeAndDamage(random, builder.build(), stream, encoder, random.pick([HintUse.CleanRuns, HintUse.LinedRuns]));
  };
}

function damageCorrections(random: Random, text: Uint8Array, stream: Uint8Array, isDeflate64: boolean) {
  const streamOffset = random.pick(STREAM_OFFSETS);
  const builder = new BatchBuilder(new MemorySource(NO_BYTES), { hintUse: HintUse.None, isDeflate64 }, text.length);
  const window = builder.reserve(streamOffset, text.length);
  const start = window.length - text.length;
  window.fill(random.below(256), 0, start).set(text, start);
  builder.add(
    { streamOffset, textBytes: text.length, startsStream: start === 0, endsStream: true },
    new Origins(),
    start,
  );
  const encoder = random.pick(isDeflate64 ? ENCODERS : FAMILY_ENCODERS);
  return codeAndDamage(random, builder.build(), stream, encoder, HintUse.None);
}

async function codeAndDamage(random: Random, batch: SegmentBatch, stream: Uint8Array, encoder: Encoder, use: HintUse) {
  const actual = { firstBit: 0, isCut: false, compressedBytes: stream.length };
  const attempts = new Attempts({ ...batch, compressed: stream, actual: [actual] }, false);
  attempts.startSegment(batch.segments[0], actual);
  attempts.keep(attempts.attempt(encoder, use));
  const corrections = attempts.finish();
  assertBytes(rebuildSegments({ ...batch, corrections }).output, stream, "the streams");
  return await unlessRefused(() => rebuildSegments({ ...batch, corrections: mutate(random, corrections) })) !==
    undefined;
}
