// The parts of divination that run as tasks: the order of the guesses, and trying them on short streams.
import { NO_BYTES } from "../../base/bytes.ts";
import { unlessBadData } from "../../base/errors.ts";
import { task } from "../../pool/task.ts";
import { inflatePiece } from "../inflate/inflate.ts";
import { ZLIB_HEADER_BYTES } from "../wrappers/zlib.ts";
import { deflate, type DeflateResult, type DeflateStep, deflateStepAgainst, startDeflate } from "./deflate.ts";
import { type DeflateSettings, FILTERED, HUFFMAN_ONLY } from "./parse_model.ts";

const STORED_HEADER_BYTES = 5;

/** Commonest first. The filtered strategy changes nothing below level 4, and Huffman only ignores the level. */
const GUESSES = [
  ...[6, 9, 1, 4, 2, 3, 5, 7, 8].map((level) => ({ level, strategy: 0 })),
  ...[6, 9, 4, 5, 7, 8].map((level) => ({ level, strategy: FILTERED })),
  { level: 1, strategy: HUFFMAN_ONLY },
];

/** The settings that give a stream, and the size of its text. */
export interface Divined {
  settings: DeflateSettings;
  plainBytes: number;
}

/** The settings worth trying, in order, on a stream that starts with the bytes `head` and the text `text`. */
export function guessesFor(
  head: Uint8Array,
  text: Uint8Array,
  wrapped: boolean,
  first?: DeflateSettings,
): DeflateSettings[] {
  if (storesCompressibleText(head.subarray(wrapped ? ZLIB_HEADER_BYTES : 0), text)) return [];
  const isFirst = ({ level, strategy }: typeof GUESSES[0]) => level === first?.level && strategy === first.strategy;
  return [...GUESSES.filter(isFirst), ...GUESSES.filter((guess) => !isFirst(guess))]
    .map((guess) => ({ ...guess, wrapped }));
}

/** The mark of level 0. Stored blocks show no token that could end a guess early, so each would run to the end. */
function storesCompressibleText(head: Uint8Array, text: Uint8Array): boolean {
  if (head.length < STORED_HEADER_BYTES || (head[0] & 6) !== 0) return false;
  const block = text.subarray(0, head[1] | head[2] << 8);
  return deflate(block, { level: 1, strategy: HUFFMAN_ONLY, wrapped: false }).length < block.length * 7 / 8;
}

export interface ShortStreams {
  /** The streams, end to end. */
  input: Uint8Array;
  streams: { length: number; wrapped: boolean }[];
}

/** Divines each stream, starting from what fitted the one before. "long" marks one whose text is more than a piece. */
export function divineShortStreams({ input, streams }: ShortStreams): (Divined | "long" | undefined)[] {
  let offset = 0;
  let previous: DeflateSettings | undefined;
  return streams.map(({ length, wrapped }) => {
    const stream = input.subarray(offset, offset += length);
    const body = stream.subarray(wrapped ? ZLIB_HEADER_BYTES : 0);
    const piece = unlessBadData(() => inflatePiece({ input: body, history: NO_BYTES, firstBit: 0 }));
    if (!piece?.isLast) return piece && "long";
    const settings = guessesFor(stream, piece.plain, wrapped, previous).find((guess) =>
      tryStep({ state: startDeflate(guess), chunk: piece.plain, isLast: true, expected: stream })?.output.length ===
        length
    );
    previous = settings ?? previous;
    return settings && { settings, plainBytes: piece.plain.length };
  });
}

/** One step of one guess. Undefined if it does not give the start of `expected`. */
export function tryStep(step: DeflateStep & { expected: Uint8Array }): DeflateResult | undefined {
  return deflateStepAgainst(step, step.expected);
}

export const divineShortStreamsTask = task("divineShortStreams", divineShortStreams);
export const tryStepTask = task("tryStep", tryStep);
