// Codes the bytes of an approximate match: which differ from the old ones, and by how much. Most are addresses or
// indexes that moved, so the old bytes around them say where they are and the last ones say how far.
import { codeByte, logistic, mixHash, setContext } from "./context_model.ts";
import { codeFlag, reserveCounters } from "./counters.ts";
import { codeBit, isEncoding } from "./range_coder.ts";
import { T } from "./tune.ts";

const ROLE = 2;
const PACE = 3;
const WEIGHT_BITS = 16;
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

// @inline
function adjust(weight: usize, step: i32): void {
  store<i16>(weight, max(-32768, min(<i32> load<i16>(weight) + step, 32767)));
}

/**
 * The old bytes at `start` become the new ones, which the encoder has `actualOffset` further on. Four bytes before
 * them and three after must be loadable. Next to an exact copy on the same diagonal, a byte nearly always differs.
 */
export function codeEdits(start: usize, end: usize, actualOffset: usize, followsCopy: bool, precedesCopy: bool): void {
  let recent = followsCopy ? 0 : flags, oldBefore = load<u32>(start - 4);
  for (let at = start; at < end; at++) {
    const ahead = load<u32>(at), old = ahead & 255, run = recent & 3;
    const first = weightOf(0, recent & 0xffffff), second = weightOf(1, ((oldBefore >>> 16) << 2) | run);
    const third = weightOf(2, ((ahead & 0xffff) << 2) | run),
      fourth = weightOf(3, (oldBefore & 0xffffff00) | (recent & 15));
    const fifth = weightOf(
      4,
      recent & 1
        ? mixHash(differences & 0xff, (oldBefore >>> 24 << 4) | (recent & 15))
        : (ahead & 0xffffff00) | (oldBefore >>> 24),
    );
    const chance = logistic(
      <i32> load<i16>(first) + load<i16>(second) + load<i16>(third) + load<i16>(fourth) + load<i16>(fifth) -
        T(16, 6000),
    );
    let difference = isEncoding() ? (<u32> load<u8>(at + actualOffset) - old) & 255 : 0;
    const isEdge = (at == start && followsCopy) || (at == end - 1 && precedesCopy);
    const differs = isEdge ? <i32> !codeFlag(EDGE_IS_EQUAL, difference == 0) : codeBit(chance, <i32> (difference != 0));
    const step = (((differs << 16) - <i32> chance) * T(17, 100) + 8192) >> 14;
    if (step != 0) {
      adjust(first, step);
      adjust(second, step);
      adjust(third, step);
      adjust(fourth, step);
      adjust(fifth, step);
    }
    if (differs) {
      const previous = recent & 1 ? differences & 255 : 0;
      setContext(0, ROLE, ((differences & 0xff) << 8) | (recent & 15));
      setContext(1, ROLE, (differences << 8) | run);
      setContext(2, ROLE, mixHash(previous, ahead & 0xffff));
      setContext(3, ROLE, mixHash(previous, ahead & 0xffff00));
      setContext(4, ROLE, mixHash(previous, (oldBefore >>> 16 << 8) | run));
      setContext(5, ROLE, mixHash(<u32> load<u8>(at - 1), old));
      difference = codeByte(difference, PACE, false);
      differences = (differences << 8) | difference;
      store<u8>(at, old + difference);
    }
    recent = (recent << 1) | differs;
    oldBefore = (oldBefore >>> 8) | (old << 24);
  }
  flags = recent;
}
