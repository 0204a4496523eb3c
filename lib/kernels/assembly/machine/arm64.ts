// ARM64: branches, and ADRP with the instructions that add the low 12 bits. Arm ARM, C4.1 "A64 instruction set encoding".
import { ADRP_REACH_BYTES, Mode, Role } from "../../wire/machine.ts";
import { shiftOf } from "./address_map.ts";
import { addToField, anchor, follow, mode, region, stopFor, text, wordAt } from "./region.ts";

const IMM26: u32 = 0x03ffffff;
const IMM19: u32 = 0x00ffffe0;
const IMM14: u32 = 0x0007ffe0;
const IMM12: u32 = 0x003ffc00;
/** ADRP keeps the two low bits of its page apart from the other 19. */
const IMM_LOW: u32 = 0x60000000;
const PAGE_BITS: u32 = 12;
const PAGE_MASK: u32 = 4095;
/** Set in branches and in vector instructions, none of which has a general register as its result in bits 0 to 4. */
const NO_GENERAL_RESULT: u32 = 0x04000000;
/** Registers below this do not survive a call (AAPCS64, 6.1.1). */
const FIRST_SAVED_REGISTER: u32 = 19;

// @inline
function matches(word: u32, mask: u32, value: u32): bool {
  return (word & mask) == value;
}

// @inline
function isCall(word: u32): bool {
  return matches(word, 0xfc000000, 0x94000000);
}

/** The signed distance in a field that counts instructions. */
// @inline
function distanceIn(word: u32, mask: u32): u32 {
  return (<i32> (word << clz(mask)) >> <i32> (clz(mask) + ctz(mask))) << 2;
}

export function rewriteArm64(at: u32, stop: u32): u32 {
  for (const end = stopFor(stop, 4); at < end; at += 4) {
    const word = wordAt(at);
    // One test passes over all that is neither a branch nor ADR or ADRP.
    if (!matches(word, 0x18000000, 0x10000000)) continue;
    const place = region.address + at;
    if (isCall(word)) {
      const shift = follow(at, Role.Call, place + distanceIn(word, IMM26), place);
      addToField(at, IMM26, anchor(place >> 2) + (shift >> 2));
    } else if (matches(word, 0xfc000000, 0x14000000)) rewriteJump(at, IMM26); // B
    else if (matches(word, 0xff000000, 0x54000000)) rewriteJump(at, IMM19); // B.cond
    else if (matches(word, 0x7e000000, 0x34000000)) rewriteJump(at, IMM19); // CBZ, CBNZ
    else if (matches(word, 0x7e000000, 0x36000000)) rewriteJump(at, IMM14); // TBZ, TBNZ
    else if (matches(word, 0x9f000000, 0x90000000)) rewriteAdrp(at);
  }
  return max(at, stop);
}

// @inline
function rewriteJump(at: u32, mask: u32): void {
  const place = region.address + at;
  addToField(at, mask, follow(at, Role.Jump, place + distanceIn(wordAt(at), mask), place) >> 2);
}

function rewriteAdrp(at: u32): void {
  const word = wordAt(at);
  const place = region.address + at;
  let pages = distanceIn(word, IMM19) | ((word & IMM_LOW) >> 29);
  if (mode != Mode.Restore) {
    const page = (place & ~PAGE_MASK) + (pages << PAGE_BITS);
    const low = rewriteUses(at, page);
    pages += (<i32> low + follow(at, Role.Call, page + low, place & ~PAGE_MASK)) >> PAGE_BITS;
  }
  pages = mode == Mode.List ? 0 : pages + anchor(place >> PAGE_BITS);
  store<u32>(text + at, (word & ~(IMM19 | IMM_LOW)) | ((pages << 3) & IMM19) | ((pages << 29) & IMM_LOW));
}

/** Rewrites the low bits in the instructions that use the ADRP at `adrp`. Returns those of the first, or 0. */
function rewriteUses(adrp: u32, page: u32): u32 {
  const register = wordAt(adrp) & 31;
  let firstLow = -1;
  const end = stopFor(adrp + ADRP_REACH_BYTES, 4);
  for (let at = adrp + 4; at < end; at += 4) {
    const word = wordAt(at);
    const scale = ((word >> 5) & 31) == register ? scaleOf(word) : -1;
    const low = ((word & IMM12) >> 10) << <u32> scale;
    if (scale >= 0 && low <= PAGE_MASK) {
      if (firstLow < 0) firstLow = low;
      addToField(at, IMM12, (((low + shiftOf(page + low)) & PAGE_MASK) >> <u32> scale) - (low >> <u32> scale));
    }
    const isOverwritten = (word & NO_GENERAL_RESULT) == 0 && (word & 31) == register;
    if (isOverwritten || (isCall(word) && register < FIRST_SAVED_REGISTER)) break;
  }
  return max(firstLow, 0);
}

/** By how many bits the immediate of ADD, or of a load or store with an unsigned offset, is scaled. Otherwise -1. */
// @inline
function scaleOf(word: u32): i32 {
  if (matches(word, 0xffc00000, 0x91000000)) return 0;
  if (!matches(word, 0x3b000000, 0x39000000)) return -1;
  return matches(word, 0x04800000, 0x04800000) ? 4 : word >> 30;
}
