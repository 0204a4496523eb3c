// .eh_frame, with the 32-bit relative addresses that compilers emit (Linux Standard Base Core, "Exception Frames").
import { Mode, Role } from "../../wire/machine.ts";
import { addToWord, anchor, follow, mode, region, stopFor, text, wordAt } from "./region.ts";

const CIE_POINTER = 4;
const FUNCTION_START = 8;
const FUNCTION_BYTES = 12;
const AUGMENTATION_BYTES = 16;
/** The language-specific data area: a function's table of handlers. */
const LSDA_POINTER: u32 = 17;
const MIN_RECORD_BYTES: u32 = 16;

let lastFunctionEnd: u32 = 0;

export function openFrames(): void {
  lastFunctionEnd = 0;
}

export function rewriteFrames(at: u32, stop: u32): u32 {
  for (const end = stopFor(stop, MIN_RECORD_BYTES); at < end;) {
    if (wordAt(at) > region.length - at - 4) return region.length;
    const recordBytes = wordAt(at) + 4;
    if (recordBytes >= MIN_RECORD_BYTES && wordAt(at + CIE_POINTER) != 0) rewriteFde(at, recordBytes);
    at += recordBytes;
  }
  return max(at, stop);
}

function rewriteFde(at: u32, recordBytes: u32): void {
  // The same subtraction leads there and back. A result of 0 would turn the record into a CIE.
  const pointerPlace = region.address + at + CIE_POINTER;
  const cie = pointerPlace - wordAt(at + CIE_POINTER);
  if (cie != 0) store<u32>(text + at + CIE_POINTER, cie + follow(at + CIE_POINTER, Role.Call, cie, pointerPlace));

  // A function mostly starts where the last one ended, wherever that is.
  const startPlace = region.address + at + FUNCTION_START;
  let start = wordAt(at + FUNCTION_START) + (mode == Mode.Restore ? lastFunctionEnd : startPlace);
  start += follow(at + FUNCTION_START, Role.Call, start, startPlace);
  store<u32>(text + at + FUNCTION_START, start - (mode == Mode.Restore ? startPlace : lastFunctionEnd));
  lastFunctionEnd = start + wordAt(at + FUNCTION_BYTES);

  if (recordBytes < LSDA_POINTER + 4 || load<u8>(text + at + AUGMENTATION_BYTES) != 4) return;
  const lsdaPlace = region.address + at + LSDA_POINTER;
  const shift = follow(at + LSDA_POINTER, Role.Call, lsdaPlace + wordAt(at + LSDA_POINTER), lsdaPlace);
  addToWord(at + LSDA_POINTER, anchor(lsdaPlace) + shift);
}
