// A bzip2 stream: "BZh" and a digit, blocks that each have a CRC, and an end with a CRC of those.
import { Step, STEP_OUTPUT_BYTES } from "../../../wire/unpacking.ts";
import { setOutput } from "../common/ports.ts";
import { take, takeWord } from "./bits.ts";
import { hasText, MAX_RUN_BYTES, openBlocks, readBlockHeader, readSymbols, writeText } from "./block.ts";
import { fillCrcTable, updateCrc } from "./crc.ts";

const MAGIC = 0x425a68;
const DIGIT_ZERO = 0x30;
const BLOCK_UNIT_BYTES = 100_000;
const MAX_BLOCK_UNITS = 9;
/** The digits of pi and of its square root. */
const BLOCK_MARK: u64 = 0x314159265359;
const END_MARK: u64 = 0x177245385090;

/** Sixteen more bytes must be writable. */
export const WORK_BYTES = 4 * MAX_BLOCK_UNITS * BLOCK_UNIT_BYTES;
const OUTPUT = memory.data(STEP_OUTPUT_BYTES + 16);

enum Stage {
  Mark,
  Symbols,
  Text,
}

let stage = Stage.Mark;
let statedCrc: u32 = 0;
let blockCrc: u32 = 0;
let streamCrc: u32 = 0;

/** Reads the stream's header. */
export function openStream(work: usize): Step {
  const magic = take(24);
  const units = take(8) - DIGIT_ZERO;
  if (magic != MAGIC || units < 1 || units > MAX_BLOCK_UNITS) return Step.Damaged;
  openBlocks(work, units * BLOCK_UNIT_BYTES);
  fillCrcTable();
  stage = Stage.Mark;
  streamCrc = 0;
  return Step.More;
}

/** Reads a block's header or some of its symbols, or gives some of its text. The CRC is checked with the last. */
export function step(): Step {
  setOutput(OUTPUT, OUTPUT);
  if (stage == Stage.Mark) return readMark();
  if (stage == Stage.Text) return giveText();
  const status = readSymbols();
  if (status != Step.Ended) return status;
  stage = Stage.Text;
  return Step.More;
}

function readMark(): Step {
  const high = <u64> take(16);
  const mark = (high << 32) | takeWord();
  statedCrc = takeWord();
  if (mark == END_MARK) return statedCrc == streamCrc ? Step.Ended : Step.Damaged;
  stage = Stage.Symbols;
  blockCrc = 0;
  return mark == BLOCK_MARK && readBlockHeader() ? Step.More : Step.Damaged;
}

function giveText(): Step {
  const end = writeText(OUTPUT, OUTPUT + STEP_OUTPUT_BYTES - MAX_RUN_BYTES);
  setOutput(OUTPUT, end);
  blockCrc = updateCrc(blockCrc, OUTPUT, end);
  if (hasText()) return Step.More;
  stage = Stage.Mark;
  streamCrc = rotl(streamCrc, 1) ^ blockCrc;
  return blockCrc == statedCrc ? Step.More : Step.Damaged;
}
