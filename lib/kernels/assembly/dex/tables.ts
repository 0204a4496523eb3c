// For each kind, the items of the current dex file so far: their labels, and where they lie.
import { FIRST_FRESH_LABEL, type Kind, KIND_COUNT, NO_LABEL } from "../../wire/dex.ts";
import { cursor, fail } from "./cursor.ts";

@unmanaged
export class Table {
  /** Pairs of label and offset, by ordinal. */
  items: usize;
  /** The ordinals of fresh labels. */
  freshSlots: usize;
  capacity: u32;
  count: u32;
  freshCount: u32;
  /** Where the last offset was found. */
  lastFound: u32;
}

const TABLE_SIZE_BITS = 5;
const TABLES = memory.data(KIND_COUNT << TABLE_SIZE_BITS);

/** The ordinals of the other labels. Slots are never cleared: one counts only if its item has that label. */
let slots: usize = 0;
let slotCount: u32 = 0;

// @inline
export function tableOf(kind: Kind): Table {
  return changetype<Table>(TABLES + (kind << TABLE_SIZE_BITS));
}

/** `slotArea` has four bytes for each label below `labelLimit`. Only closing needs it. */
export function resetTables(slotArea: usize, labelLimit: u32): void {
  memory.fill(TABLES, 0, KIND_COUNT << TABLE_SIZE_BITS);
  slots = slotArea;
  slotCount = labelLimit;
}

/** `area` has 12 bytes for each item: its label and offset, and then a slot in case that it is fresh. */
export function placeTable(kind: Kind, area: usize, capacity: u32): void {
  const table = tableOf(kind);
  table.items = area;
  table.freshSlots = area + (capacity << 3);
  table.capacity = capacity;
  table.lastFound = -1;
}

// @inline
export function labelAt(table: Table, ordinal: u32): u32 {
  return load<u32>(table.items + (ordinal << 3));
}

// @inline
export function offsetAt(table: Table, ordinal: u32): u32 {
  return load<u32>(table.items + (ordinal << 3), 4);
}

// @inline
export function isFresh(label: u32): bool {
  return label >= <u32> FIRST_FRESH_LABEL;
}

/** Zero for a label out of range. */
// @inline
function slotOf(table: Table, label: u32): usize {
  if (label < slotCount) return slots + (label << 2);
  const fresh = label - FIRST_FRESH_LABEL;
  return fresh < table.capacity ? table.freshSlots + (fresh << 2) : 0;
}

/** Gives -1 if no item has the label. */
// @inline
export function findLabel(table: Table, label: u32): i32 {
  const slot = slotOf(table, label);
  if (slot == 0) return -1;
  const ordinal = load<u32>(slot);
  return ordinal < table.count && labelAt(table, ordinal) == label ? ordinal : -1;
}

/** Gives -1 if no item starts at the offset. */
export function findOffset(table: Table, offset: u32): i32 {
  let low = table.lastFound + 1;
  if (low >= table.count || offsetAt(table, low) != offset) {
    if (table.count == 0) return -1;
    low = 0;
    for (let span = table.count; span > 1; span -= span >> 1) {
      const middle = low + (span >> 1);
      low = select(middle, low, offsetAt(table, middle) <= offset);
    }
    if (offsetAt(table, low) != offset) return -1;
  }
  table.lastFound = low;
  return low;
}

/** The table must have room. */
// @inline
export function addItem(table: Table, label: u32, offset: u32): void {
  if (cursor.isClosing && label != NO_LABEL) {
    const slot = slotOf(table, label);
    if (slot == 0 || findLabel(table, label) >= 0) fail();
    else store<u32>(slot, table.count);
  }
  store<u64>(table.items + (table.count << 3), <u64> offset << 32 | label);
  table.count++;
}
