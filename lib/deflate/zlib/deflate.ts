// Deflate whose output equals stock zlib's, as a pure step function so that any worker can take the next step.
import { concat, equalBytes, NO_BYTES } from "../../base/bytes.ts";
import { invalidArgument } from "../../base/errors.ts";
import { KIB, MIB } from "../../base/limits.ts";
import { ByteWriter } from "../../io/byte_writer.ts";
import { type Arena, checked, openArena, WRITER_OVERRUN_BYTES } from "../../kernels/codecs.ts";
import type { Address } from "../../kernels/modules.ts";
import { WINDOW_BYTES } from "../../kernels/wire/deflate.ts";
import { Status } from "../../kernels/wire/status.ts";
import { task } from "../../pool/task.ts";
import { ParserOutput } from "../inflate/inflate.ts";
import { type DeflateSettings, HUFFMAN_ONLY, setModel, ZLIB_LOOKAHEAD_BYTES, zlibModel } from "./parse_model.ts";

/** A step redoes the block that the one before could not finish, so much smaller steps waste time. */
export const STEP_BYTES = MIB;
/** A zlib block has under 16,384 literals, but a stored one may hold up to this. */
const MAX_BLOCK_LITERALS = 64 * KIB;

/** All that one step hands to the next. It always stands at the end of a block. */
export interface DeflateState {
  settings: DeflateSettings;
  /** The window, then the text that is not yet written. */
  tail: Uint8Array;
  /** For the window: which positions a fast level left out of its chains. Its length is the window's. */
  skipped: Uint8Array;
  /** The offset of `tail` in the whole text. */
  tailOffset: number;
  deferredToken: number;
  /** Bits of the output that do not yet fill a byte. */
  bitCount: number;
  bits: number;
  adler32: number;
  hasOutput: boolean;
}

export interface DeflateStep {
  state: DeflateState;
  chunk: Uint8Array;
  isLast: boolean;
}

export interface DeflateResult {
  state: DeflateState;
  output: Uint8Array;
}

export function startDeflate({ level, strategy, wrapped }: DeflateSettings): DeflateState {
  if (!Number.isInteger(level) || level < 1 || level > 9) throw invalidArgument(`level must be 1 to 9, not ${level}`);
  if (![0, 1, 2].includes(strategy)) throw invalidArgument(`strategy must be 0, 1 or 2, not ${strategy}`);
  const settings = { level, strategy, wrapped };
  const empty = { tail: NO_BYTES, skipped: NO_BYTES, tailOffset: 0, deferredToken: 0, bitCount: 0, bits: 0 };
  return { settings, ...empty, adler32: 1, hasOutput: false };
}

/** Compresses a whole text. */
export function deflate(text: Uint8Array, settings: DeflateSettings): Uint8Array {
  const stepBytes = 8 * STEP_BYTES;
  const outputs: Uint8Array[] = [];
  let state = startDeflate(settings);
  let isLast = false;
  for (let offset = 0; !isLast; offset += stepBytes) {
    isLast = offset + stepBytes >= text.length;
    const result = deflateStep({ state, chunk: text.subarray(offset, offset + stepBytes), isLast });
    outputs.push(result.output);
    state = result.state;
  }
  return outputs.length === 1 ? outputs[0] : concat(outputs);
}

/** Takes the next chunk of text, of any size up to 128 MiB. The output does not depend on where chunks end. */
export function deflateStep(step: DeflateStep): DeflateResult {
  return runStep(step)!;
}

/** Like `deflateStep`, but gives undefined at the first token that leads away from the `expected` next output. */
export function deflateStepAgainst(step: DeflateStep, expected: Uint8Array): DeflateResult | undefined {
  const result = runStep(step, expected.subarray(zlibHeader(step.state).length));
  return result && equalBytes(result.output, expected.subarray(0, result.output.length)) ? result : undefined;
}

function runStep({ state, chunk, isLast }: DeflateStep, expected?: Uint8Array): DeflateResult | undefined {
  const arena = openArena();
  const { kernels } = arena;
  const textBytes = state.tail.length + chunk.length;
  const text = arena.put(state.tail, chunk.length);
  const textEnd = text + textBytes;
  arena.view(text + state.tail.length, textEnd).set(chunk);
  const skipped = arena.put(state.skipped, textBytes);
  arena.view(skipped + state.skipped.length, skipped + textBytes).fill(0);
  // No block is larger than its stored form, which adds 5 bytes to 16,383 or more.
  const outputBytes = textBytes + Math.ceil(textBytes / 1000) + KIB;
  const output = arena.allocate(outputBytes + WRITER_OVERRUN_BYTES);
  const expectBlock = expected && blockExpecter(arena, expected.subarray(0, outputBytes));

  let at = text + state.skipped.length;
  let { deferredToken } = state;
  setModel(arena, zlibModel(state.settings.level, state.settings.strategy));
  kernels.openText(text, textEnd, state.tailOffset === 0);
  if (isLast) kernels.setBlindSpot(blindSpot(text - state.tailOffset, state.tailOffset + textBytes));
  kernels.openDeflater(text, at, skipped);
  kernels.deferToken(at, deferredToken);
  kernels.openWriter(output, output + outputBytes, state.bitCount);
  arena.view(output, output + 1)[0] = state.bits;
  do {
    expectBlock?.();
    const status = kernels.deflateBlock(isLast ? textEnd : textEnd - ZLIB_LOOKAHEAD_BYTES, isLast);
    if (status === Status.WrongGuess) return undefined;
    if (checked(status) === Status.NeedsInput) break;
    at = kernels.deflatedEnd();
    deferredToken = kernels.deferredTokenAt(at);
  } while (!kernels.isFinalBlock());
  if (isLast) kernels.padToByte(0);

  const { wrapped } = state.settings;
  const outputEnd = output + (kernels.writtenBits() >> 3);
  const adler32 = wrapped ? kernels.adler32(state.adler32, textEnd - chunk.length, textEnd) >>> 0 : 0;
  const trailer = wrapped && isLast ? new ByteWriter().u32be(adler32).view() : NO_BYTES;
  const tail = isLast ? at : Math.max(text, at - WINDOW_BYTES);
  return {
    output: concat([zlibHeader(state), arena.view(output, outputEnd), trailer]),
    state: {
      settings: state.settings,
      tail: arena.copy(tail, textEnd),
      skipped: arena.copy(skipped + tail - text, skipped + at - text),
      tailOffset: state.tailOffset + tail - text,
      deferredToken,
      bitCount: kernels.writtenBits() & 7,
      bits: arena.view(outputEnd, outputEnd + 1)[0],
      adler32,
      hasOutput: true,
    },
  };
}

/** Gives a function that parses the block of `expected` that the deflater is about to write, for it to compare. */
function blockExpecter(arena: Arena, expected: Uint8Array): () => void {
  const { kernels } = arena;
  const input = arena.put(expected);
  const { text, sequences, sequencesLimit } = new ParserOutput(arena, MAX_BLOCK_LITERALS);
  return () => {
    kernels.openParserInput(input, expected.length, Math.min(kernels.writtenBits(), 8 * expected.length));
    kernels.openParserOutput(text, text, text + MAX_BLOCK_LITERALS, sequences, sequencesLimit);
    if (kernels.parseHeader() === Status.Done) kernels.parseBody();
    // A stored block does not show its tokens: there, only the bytes can be compared.
    kernels.expectSequences(kernels.isStoredBlock() ? 0 : sequences, kernels.parsedSequencesEnd());
  };
}

/**
 * zlib slides its window when it gets within the lookahead of the text's end, even if the window is not full. If that
 * happens at the first position where it may, the farthest candidate lands on position 0, which means "none".
 */
function blindSpot(textStart: Address, textBytes: number): Address {
  const firstSlide = 2 * WINDOW_BYTES - ZLIB_LOOKAHEAD_BYTES;
  const fromEnd = (textBytes - firstSlide) % WINDOW_BYTES;
  return fromEnd >= 0 && fromEnd < ZLIB_LOOKAHEAD_BYTES ? textStart + textBytes - fromEnd : 0;
}

/** RFC 1950, 2.2: deflate with a 32 KiB window, a hint of the level, and a check that makes a multiple of 31. */
function zlibHeader({ settings: { level, strategy, wrapped }, hasOutput }: DeflateState): Uint8Array {
  if (!wrapped || hasOutput) return NO_BYTES;
  const hint = strategy === HUFFMAN_ONLY || level < 2 ? 0 : level < 6 ? 1 : level === 6 ? 2 : 3;
  const header = 0x7800 | (hint << 6);
  return Uint8Array.of(0x78, (header + 31 - header % 31) & 255);
}

/** Compresses small texts, each on its own. */
export function deflateBatch(texts: { text: Uint8Array; settings: DeflateSettings }[]): Uint8Array[] {
  return texts.map(({ text, settings }) => deflate(text, settings));
}

export const deflateStepTask = task("deflateStep", deflateStep);
export const deflateBatchTask = task("deflateBatch", deflateBatch);
