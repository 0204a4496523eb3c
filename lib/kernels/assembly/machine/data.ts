// Data of no known layout, in which a word is taken for a reference if it points where such references do.
import { Role } from "../../wire/machine.ts";
import { isMarked } from "./marks.ts";
import { addToField, addToWord, follow, followOffset, isTarget, region, stopFor, wordAt } from "./region.ts";

/** Clear in the high word of a pointer. Images load below 2^36, and Mach-O chains its fixups through bits 51 and up. */
const NOT_IN_POINTERS: u32 = 0x0007fff0;

let isInJumpTable = false;
let jumpTable: u32 = 0;

export function openData(): void {
  isInJumpTable = false;
}

export function rewriteData(at: u32, stop: u32): u32 {
  for (const end = stopFor(stop, 4); at < end; at += 4) {
    const place = region.address + at;
    const word = wordAt(at);
    if (isTarget(word) && (place & 7) == 0 && at + 8 <= region.length && (wordAt(at + 4) & NOT_IN_POINTERS) == 0) {
      addToWord(at, follow(at, Role.Pointer, word, 0));
      isInJumpTable = false;
      at += 4;
      continue;
    }
    if (isMarked(place)) {
      isInJumpTable = true;
      jumpTable = place;
    }
    isInJumpTable = isInJumpTable && jumpTable + word - region.codeStart < region.codeBytes;
    if (isInJumpTable) addToField(at, u32.MAX_VALUE, follow(at, Role.Case, jumpTable + word, jumpTable));
    else if (region.base + word - region.offsetStart < region.offsetBytes) followOffset(at, region.base);
  }
  return max(at, stop);
}
