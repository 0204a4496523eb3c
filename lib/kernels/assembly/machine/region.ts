// The region being rewritten, and what every kind of region does with a reference. Addresses are modulo 2^32.
import { Mode, REFERENCE_WORDS, Role, ROLE_BITS } from "../../wire/machine.ts";
import { shiftOf } from "./address_map.ts";

/** lib/code/machine/region.ts says what the fields mean. */
// @shared
@unmanaged
export class Region {
  kind: i32;
  length: u32;
  address: u32;
  targetStart: u32;
  targetBytes: u32;
  codeStart: u32;
  codeBytes: u32;
  base: u32;
  offsetStart: u32;
  offsetBytes: u32;
  columns: u32;
  mappedColumns: u32;
  lags: u32;
  names: u32;
  pcTables: u32;
  funcData: u32;
}

export let region = changetype<Region>(0);
export let mode = 0;
export let text: usize = 0;
export let listEnd: usize = 0;
/** What is added to a position in the region to list it. */
let listedPosition: u32 = 0;

export function setRegion(opened: Region, openedMode: i32): void {
  region = opened;
  mode = openedMode;
}

export function setText(start: usize): void {
  text = start;
}

/** `area` needs room for a reference for every MIN_REFERENCE_BYTES that the next call may rewrite. */
export function setList(area: usize, position: u32): void {
  listEnd = area;
  listedPosition = position;
}

/** Where items of `itemBytes` must stop, so that they start before `stop` and end in the region. */
// @inline
export function stopFor(stop: u32, itemBytes: u32): u32 {
  return region.length < itemBytes ? 0 : min(stop, region.length - itemBytes + 1);
}

// @inline
export function wordAt(at: u32): u32 {
  return load<u32>(text + at);
}

// @inline
export function addToWord(at: u32, amount: u32): void {
  store<u32>(text + at, wordAt(at) + amount);
}

/** Adds to the bits of a word that `mask` covers, without carrying out of them. Listing blanks them instead. */
// @inline
export function addToField(at: u32, mask: u32, amount: u32): void {
  const word = wordAt(at);
  store<u32>(text + at, (word & ~mask) | (mode == Mode.List ? 0 : (word + (amount << ctz(mask))) & mask));
}

/** What turns a distance from `place` into an address, or back. */
// @inline
export function anchor(place: u32): u32 {
  return mode == Mode.Restore ? 0 - place : place;
}

// @inline
export function isTarget(address: u32): bool {
  return address - region.targetStart < region.targetBytes;
}

/** Notes a reference at `at`, and gives how much the map adds to its projected value. */
// @inline
export function follow(at: u32, role: Role, target: u32, origin: u32): i32 {
  if (mode == Mode.List) list(at, role, target, origin);
  if (role == Role.Call || role == Role.Pointer) return shiftOf(target);
  const originShift = shiftOf(origin);
  return shiftOf(target) - originShift;
}

/** Moves the word at `at`, which counts from `base`. */
// @inline
export function followOffset(at: u32, base: u32): void {
  addToWord(at, follow(at, Role.Offset, base + wordAt(at), base));
}

function list(at: u32, role: Role, target: u32, origin: u32): void {
  store<u32>(listEnd, ((listedPosition + at) << ROLE_BITS) | role);
  store<u32>(listEnd, target, 4);
  store<u32>(listEnd, origin, 8);
  listEnd += 4 * REFERENCE_WORDS;
}
