// Codes the bytes of an approximate match: which differ from the old ones, and by how much. Most are addresses or
// indexes that moved, so the old bytes around them say where they are and the last ones say how far.
// Frozen: stored patches depend on every number and decision in this file.
import { codeByte, logistic, setContext } from "./context_model.ts";
import { codeFlag, reserveCounters } from "./counters.ts";
import { codeBit, isEncoding } from "./range_coder.ts";

const ROLE = 2;
const MIXER_USE = 6;
const WEIGHT_BITS = 15;
/** Most bytes are equal, and that need not be learned. In 1/256 of a bit, as the weights are. */
const BIAS = 512;
/** The step for a whole error. It is large because tables and code alternate every few hundred bytes. */
const RATE = 320;
const FLAG_CONTEXTS = 5;
export const EDIT_AREA_BYTES = FLAG_CONTEXTS * (2 << WEIGHT_BITS);

const EDGE_IS_EQUAL = reserveCounters(1);

let weights: usize = 0;
/** A bit for each of the last bytes, newest lowest: whether it differed. */
let flags: u32 = 0;
/** The last nonzero differences, newest lowest. */
let differences: u32 = 0;

export function openEdits(area: usize): void {
  weights = area;
  flags = differences = 0;
  memory.fill(area, 0, EDIT_AREA_BYTES);
}

// @inline
function weightOf(index: i32, context: u32): usize {
  return weights + (index << (WEIGHT_BITS + 1)) + (((context * 0x9e3779b1) >>> (32 - WEIGHT_BITS)) << 1);
}

/**
 * The old bytes at `start` become the new ones, which the encoder has `actualOffset` further on. Four bytes before
 * them and three after must be loadable. Next to an exact copy on the same diagonal, a byte nearly always differs.
 */
export function codeEdits(start: usize, end: usize, actualOffset: usize, followsCopy: bool, precedesCopy: bool): void {
  let recent = followsCopy ? 0 : flags;
  let oldBefore = load<u32>(start - 4);
  for (let at = start; at < end; at++) {
    const ahead = load<u32>(at);
    const old = ahead & 255;
    const run = recent & 3;
    const oldLast = oldBefore >>> 24;
    const first = weightOf(0, recent & 0xffff);
    const second = weightOf(1, ((oldBefore >>> 16) << 2) | run);
    const third = weightOf(2, ((ahead & 0xffff) << 2) | run);
    const fourth = weightOf(3, (oldLast << 8) | (recent & 255));
    // After a difference, whether it carries. Otherwise the bytes ahead, which are the top of an address.
    const fifth = weightOf(
      4,
      select((differences << 24) | (oldLast << 8) | (recent & 15), (ahead & ~255) | oldLast, recent & 1),
    );
    const firstWeight = <i32> load<i16>(first);
    const secondWeight = <i32> load<i16>(second);
    const thirdWeight = <i32> load<i16>(third);
    const fourthWeight = <i32> load<i16>(fourth);
    const fifthWeight = <i32> load<i16>(fifth);
    const chance = logistic(firstWeight + secondWeight + thirdWeight + fourthWeight + fifthWeight - BIAS);
    let difference = isEncoding() ? (<u32> load<u8>(at + actualOffset) - old) & 255 : 0;
    const isEdge = (at == start && followsCopy) || (at == end - 1 && precedesCopy);
    const differs = isEdge ? <i32> !codeFlag(EDGE_IS_EQUAL, difference == 0) : codeBit(chance, <i32> (difference != 0));
    const step = (((differs << 16) - <i32> chance) * RATE + 32768) >> 16;
    // Most bytes are so sure to be equal that there is nothing to learn.
    if (step != 0) {
      store<i16>(first, firstWeight + step);
      store<i16>(second, secondWeight + step);
      store<i16>(third, thirdWeight + step);
      store<i16>(fourth, fourthWeight + step);
      store<i16>(fifth, fifthWeight + step);
    }
    if (differs) {
      const previous = recent & 1 ? differences & 255 : 0;
      setContext(0, ROLE, run);
      setContext(1, ROLE, (differences << 8) | run);
      setContext(2, ROLE, (previous << 16) | (ahead & 0xffff));
      setContext(3, ROLE, (ahead & 0xffff00) | previous);
      setContext(4, ROLE, (oldBefore & 0xffff0000) | (previous << 8) | run);
      setContext(5, ROLE, (old << 2) | run);
      difference = codeByte(difference, MIXER_USE, false);
      differences = (differences << 8) | difference;
      store<u8>(at, old + difference);
    }
    recent = (recent << 1) | differs;
    oldBefore = (oldBefore >>> 8) | (old << 24);
  }
  flags = recent;
}
