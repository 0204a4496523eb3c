// Frozen: opens or closes the items of one section, as many at a time as the bytes at hand hold.
import { ALIGNED_KINDS, FIRST_FRESH_LABEL, Kind, LABEL_BYTES, NO_LABEL } from "../../wire/dex.ts";
import { cursor, CUT_SHORT, fail, isSound, MALFORMED, put, SOUND, take } from "./cursor.ts";
import { labelFor } from "./dictionary.ts";
import { fields } from "./items.ts";
import { markSteps, resetReferences, rewindSteps, storeLabel, takeLabel } from "./references.ts";
import { addItem, findLabel, findOffset, labelAt, offsetAt, placeTable, type Table, tableOf } from "./tables.ts";
import { endRecord, isTracing, startRecord } from "./trace.ts";

let kind: Kind = 0;
/** Of the next item in the dex file, before any padding. */
let dexOffset: u32 = 0;
/** When opening: each item's label, or NO_LABEL for a fresh one. Without them, the dictionary gives the labels. */
let chosenLabels: usize = 0;
/** The ordinal of the string data that the last string pointed to, plus one. */
let nextStringData: u32 = 0;

/** `tableArea` is as `placeTable` wants it. `labels` is zero, or has four bytes for each of the `count` items. */
export function startSection(
  isClosing: bool,
  isExcerpt: bool,
  itemKind: Kind,
  count: u32,
  offset: u32,
  tableArea: usize,
  labels: usize,
): void {
  cursor.isClosing = isClosing;
  kind = itemKind;
  dexOffset = offset;
  chosenLabels = labels;
  nextStringData = 0;
  placeTable(kind, tableArea, count);
  resetReferences(isExcerpt);
}

/** Converts the whole items in [start, end). Gives how many the section still lacks, or -1 if one is malformed. */
export function convertItems(start: usize, end: usize, target: usize): i32 {
  const table = tableOf(kind);
  cursor.source = start;
  cursor.sourceEnd = end;
  cursor.target = target;
  cursor.failure = SOUND;
  while (table.count < table.capacity) {
    const itemSource = cursor.source;
    const itemTarget = cursor.target;
    markSteps();
    if (kind == Kind.String) stringId(table);
    else if (cursor.isClosing) closeItem(table);
    else openItem(table);
    if (!isSound()) {
      fail(CUT_SHORT);
      if (cursor.failure == MALFORMED) return -1;
      rewindSteps();
      cursor.source = itemSource;
      cursor.target = itemTarget;
      break;
    }
    dexOffset += <u32> (cursor.isClosing ? cursor.target - itemTarget : cursor.source - itemSource);
  }
  return table.capacity - table.count;
}

export function sourceReached(): usize {
  return cursor.source;
}

export function targetReached(): usize {
  return cursor.target;
}

// @inline
function paddingBytes(): u32 {
  return (ALIGNED_KINDS >> kind & 1) != 0 ? -dexOffset & 3 : 0;
}

// @inline
function openItem(table: Table): void {
  const padding = paddingBytes();
  for (let left = padding; left > 0; left--) {
    if (take<u8>() != 0) fail();
  }
  const labelAddress = cursor.target;
  const hasLabel = kind != Kind.ClassDef;
  if (hasLabel) cursor.target += LABEL_BYTES;
  if (isTracing()) startRecord();
  fields(kind);
  if (!isSound()) return;
  let label = NO_LABEL;
  if (hasLabel) {
    if (chosenLabels != 0) label = load<u32>(chosenLabels + (table.count << 2));
    else label = labelFor(kind, labelAddress + LABEL_BYTES, cursor.target);
    storeLabel(labelAddress, label);
  }
  if (isTracing()) endRecord(label, <u32> (cursor.target - labelAddress));
  addItem(table, hasLabel ? orFresh(table, label) : NO_LABEL, dexOffset + padding);
}

// @inline
function closeItem(table: Table): void {
  const padding = paddingBytes();
  store<u32>(cursor.target, 0);
  cursor.target += padding;
  const hasLabel = kind != Kind.ClassDef;
  const label = hasLabel ? takeLabel() : NO_LABEL;
  if (label >= <u32> FIRST_FRESH_LABEL) fail();
  fields(kind);
  if (isSound()) addItem(table, hasLabel ? orFresh(table, label) : NO_LABEL, dexOffset + padding);
}

// @inline
function orFresh(table: Table, label: u32): u32 {
  if (label != NO_LABEL) return label;
  table.freshCount++;
  return FIRST_FRESH_LABEL + table.freshCount - 1;
}

/** A string has the label of its data. That is not spelled if the data follows the last string's, as it mostly does. */
function stringId(table: Table): void {
  const data = tableOf(Kind.StringData);
  let ordinal = nextStringData;
  if (cursor.isClosing) {
    const label = takeLabel();
    if (label != NO_LABEL) ordinal = findLabel(data, label);
  } else ordinal = findOffset(data, take<u32>());
  if (!isSound() || ordinal >= data.count) return fail();
  if (cursor.isClosing) put<u32>(offsetAt(data, ordinal));
  else {
    storeLabel(cursor.target, ordinal == nextStringData ? NO_LABEL : labelAt(data, ordinal));
    cursor.target += LABEL_BYTES;
  }
  nextStringData = ordinal + 1;
  addItem(table, labelAt(data, ordinal), dexOffset);
}
