// Frozen: a dex file refers to an item by index or offset, in several ways. The opened form has its label.
import { FIRST_FRESH_LABEL, Kind, KIND_COUNT, LABEL_BYTES, MAX_ITEMS, NO_LABEL } from "../../wire/dex.ts";
import { cursor, fail, put, putLeb, take, takeLeb } from "./cursor.ts";
import { findLabel, findOffset, isFresh, labelAt, offsetAt, tableOf } from "./tables.ts";
import { isTracing, traceLabel } from "./trace.ts";

const NO_INDEX: u32 = 0xffffffff;

/** For each kind, the last fresh label that was spelled as a step. */
const LAST_FRESH = memory.data(4 * KIND_COUNT);
/** The same as it was before the current item, once that has changed it. */
const SAVED_LAST_FRESH = memory.data(4 * KIND_COUNT);
let hasStepped = false;

/** An excerpt has no tables of ids, so there an index is spelled as itself plus one. */
let isExcerpt = false;

export function resetReferences(inExcerpt: bool): void {
  isExcerpt = inExcerpt;
  memory.fill(LAST_FRESH, 0, 4 * KIND_COUNT);
}

// @inline
export function markSteps(): void {
  hasStepped = false;
}

/** For an item that was cut short, and will be read again. */
export function rewindSteps(): void {
  if (hasStepped) memory.copy(LAST_FRESH, SAVED_LAST_FRESH, 4 * KIND_COUNT);
}

/** Fresh items are mostly first used in their order, so some references give the step from the last one. */
function step(kind: Kind, value: u32): u32 {
  if (!hasStepped) memory.copy(SAVED_LAST_FRESH, LAST_FRESH, 4 * KIND_COUNT);
  hasStepped = true;
  const last = load<u32>(LAST_FRESH + (kind << 2));
  const result = FIRST_FRESH_LABEL | (cursor.isClosing ? value + last : value - last) & MAX_ITEMS - 1;
  store<u32>(LAST_FRESH + (kind << 2), cursor.isClosing ? result : value);
  return result;
}

/** Highest byte first, which is the order in which the literal model can predict them. */
// @inline
export function storeLabel(address: usize, label: u32): void {
  store<u8>(address, label >> 16);
  store<u8>(address, label >> 8, 1);
  store<u8>(address, label, 2);
}

// @inline
export function takeLabel(): u32 {
  const word = load<u32>(cursor.source);
  cursor.source += LABEL_BYTES;
  return (word & 0xff) << 16 | word & 0xff00 | word >> 16 & 0xff;
}

// @inline
function putLabel(label: u32): void {
  if (isTracing()) traceLabel(label);
  storeLabel(cursor.target, label);
  cursor.target += LABEL_BYTES;
}

/** Opening: writes the label of an item. */
// @inline
export function putOrdinal(kind: Kind, ordinal: u32, isStep: bool = false): void {
  const table = tableOf(kind);
  if (ordinal < table.count) {
    const label = labelAt(table, ordinal);
    putLabel(isStep && isFresh(label) ? step(kind, label) : label);
  } else putIndex(kind, ordinal);
}

function putIndex(kind: Kind, index: u32): void {
  if (!isExcerpt || kind == Kind.Annotation || index >= <u32> MAX_ITEMS) return fail();
  storeLabel(cursor.target, index + 1);
  cursor.target += LABEL_BYTES;
}

/** Closing: reads a label, and gives its item's ordinal. */
// @inline
export function takeOrdinal(kind: Kind, isStep: bool = false): u32 {
  const label = takeLabel();
  const ordinal = findLabel(tableOf(kind), isStep && isFresh(label) ? step(kind, label) : label);
  return ordinal >= 0 ? ordinal : indexIn(kind, label);
}

function indexIn(kind: Kind, label: u32): i32 {
  if (isExcerpt && kind != Kind.Annotation && label - 1 < <u32> MAX_ITEMS) return label - 1;
  fail();
  return -1;
}

/** Closing: skips the next label if it stands for nothing. */
// @inline
function takesNoLabel(): bool {
  const isNone = (load<u32>(cursor.source) & 0xffffff) == NO_LABEL;
  if (isNone) cursor.source += LABEL_BYTES;
  return isNone;
}

// @inline
export function index16(kind: Kind, isStep: bool = false): void {
  if (cursor.isClosing) {
    const index = takeOrdinal(kind, isStep);
    if (index > 0xffff) fail();
    put<u16>(index);
  } else putOrdinal(kind, take<u16>(), isStep);
}

export function index32(kind: Kind, isStep: bool = false): void {
  if (cursor.isClosing) return put<u32>(takesNoLabel() ? NO_INDEX : takeOrdinal(kind, isStep));
  const index = take<u32>();
  if (index == NO_INDEX) putLabel(NO_LABEL);
  else putOrdinal(kind, index, isStep);
}

/** Gives the index. */
export function indexLeb(kind: Kind, isStep: bool = false): u32 {
  const index = cursor.isClosing ? takeOrdinal(kind, isStep) : takeLeb();
  if (cursor.isClosing) putLeb(index);
  else putOrdinal(kind, index, isStep);
  return index;
}

/** A uleb128p1, in which zero is no index. */
export function optionalIndexLeb(kind: Kind): void {
  if (cursor.isClosing) return putLeb(takesNoLabel() ? 0 : takeOrdinal(kind) + 1);
  const index = takeLeb() - 1;
  if (index == NO_INDEX) putLabel(NO_LABEL);
  else putOrdinal(kind, index);
}

export function offset32(kind: Kind): void {
  if (cursor.isClosing) put<u32>(takeOffset(kind));
  else putOffset(kind, take<u32>());
}

export function offsetLeb(kind: Kind): void {
  if (cursor.isClosing) putLeb(takeOffset(kind));
  else putOffset(kind, takeLeb());
}

// @inline
function putOffset(kind: Kind, offset: u32): void {
  if (offset == 0) putLabel(NO_LABEL);
  else putOrdinal(kind, findOffset(tableOf(kind), offset), true);
}

// @inline
function takeOffset(kind: Kind): u32 {
  if (takesNoLabel()) return 0;
  const ordinal = <i32> takeOrdinal(kind, true);
  return ordinal < 0 ? 0 : offsetAt(tableOf(kind), ordinal);
}
