// Frozen: labels the items of the old file's dex files, so that equal items have equal labels in all of them.
import { FIRST_FRESH_LABEL, type Kind, SHARED_KINDS } from "../../wire/dex.ts";
import { fail } from "./cursor.ts";

const HASH_FACTOR: u64 = 0x9e3779b97f4a7c15;

/** Each slot has a hash, and a kind above a label. Empty slots are zero. */
let slots: usize = 0;
let slotCount: u32 = 0;
let freeSlots: u32 = 0;
let scatter: u32 = 0;
let nextLabel: u32 = 0;

/** `seed` decides where hashes are kept and nothing else. A file cannot crowd the slots without knowing it. */
export function openDictionary(area: usize, count: u32, seed: u32): void {
  memory.fill(area, 0, count << 3);
  slots = area;
  slotCount = count;
  freeSlots = count;
  scatter = seed | 1;
  nextLabel = 1;
}

/** One more than the last label given out. */
export function labelLimit(): u32 {
  return nextLabel;
}

/** The state has 64 bits, or a difference in one word could too easily cancel that in the last. */
export function hashBytes(seed: u32, start: usize, end: usize): u32 {
  let hash = (<u64> seed + <u64> (end - start)) * HASH_FACTOR;
  for (; start + 4 <= end; start += 4) hash = (hash + <u64> load<u32>(start)) * HASH_FACTOR;
  const rest = load<u32>(start) & (1 << (<u32> (end - start) << 3)) - 1;
  return <u32> ((hash + <u64> rest) * HASH_FACTOR >> 32);
}

/** The label for an item whose opened fields are [start, end). */
export function labelFor(kind: Kind, start: usize, end: usize): u32 {
  if ((SHARED_KINDS >> kind & 1) == 0) return newLabel();
  if (freeSlots <= 1) {
    fail();
    return 0;
  }
  const hash = hashBytes(0, start, end);
  const scattered = rotl<u32>(hash * scatter, 16) * scatter;
  let index = <u32> (<u64> scattered * slotCount >> 32);
  while (true) {
    const slot = slots + (index << 3);
    const known = load<u32>(slot, 4);
    if (known == 0) {
      const label = newLabel();
      store<u32>(slot, hash);
      store<u32>(slot, kind << 24 | label, 4);
      freeSlots--;
      return label;
    }
    if (load<u32>(slot) == hash && known >> 24 == kind) return known & 0xffffff;
    index = index + 1 == slotCount ? 0 : index + 1;
  }
}

function newLabel(): u32 {
  if (nextLabel == FIRST_FRESH_LABEL) fail();
  else nextLabel++;
  return nextLabel - 1;
}
