// Frozen: constants and annotations: "encoded_value encoding" in the Dalvik executable format.
import { Kind, MAX_VALUE_DEPTH } from "../../wire/dex.ts";
import { cursor, fail, isSound, passBytes, passLeb, put, take } from "./cursor.ts";
import { indexLeb, putOrdinal, takeOrdinal } from "./references.ts";

const VALUE_METHOD_TYPE: u32 = 0x15;
const VALUE_ARRAY: u32 = 0x1c;
const VALUE_ANNOTATION: u32 = 0x1d;
const TYPE_BITS = 5;
const TYPE_MASK: u32 = 31;

/** What the types from VALUE_METHOD_TYPE to VALUE_ENUM index. */
const INDEXED_KINDS = memory.data<u8>([
  <u8> Kind.Proto,
  <u8> Kind.MethodHandle,
  <u8> Kind.String,
  <u8> Kind.Type,
  <u8> Kind.Field,
  <u8> Kind.Method,
  <u8> Kind.Field,
]);

export function encodedArray(depth: i32): void {
  for (let left = passLeb(); left > 0 && isSound(); left--) encodedValue(depth);
}

export function encodedAnnotation(depth: i32): void {
  indexLeb(Kind.Type);
  for (let left = passLeb(); left > 0 && isSound(); left--) {
    indexLeb(Kind.String);
    encodedValue(depth);
  }
}

function encodedValue(depth: i32): void {
  const head = take<u8>();
  const type = head & TYPE_MASK;
  if (depth == MAX_VALUE_DEPTH) return fail();
  if (type >= VALUE_METHOD_TYPE && type < VALUE_ARRAY) return indexValue(head);
  put<u8>(head);
  if (type < VALUE_METHOD_TYPE) passBytes((head >> TYPE_BITS) + 1);
  else if (type == VALUE_ARRAY) encodedArray(depth + 1);
  else if (type == VALUE_ANNOTATION) encodedAnnotation(depth + 1);
}

/** The head states the index's width, which changes with the index, so the opened form leaves that out. */
function indexValue(head: u32): void {
  const type = head & TYPE_MASK;
  const kind = <Kind> load<u8>(INDEXED_KINDS + type - VALUE_METHOD_TYPE);
  if (cursor.isClosing) {
    const index = takeOrdinal(kind);
    if (head != type) fail();
    put<u8>(widthOf(index) - 1 << TYPE_BITS | type);
    store<u32>(cursor.target, index);
    cursor.target += widthOf(index);
  } else {
    const width = (head >> TYPE_BITS) + 1;
    const index = load<u32>(cursor.source) & <u32> -1 >> 32 - 8 * min<u32>(width, 4);
    cursor.source += width;
    if (width != widthOf(index)) fail();
    put<u8>(type);
    putOrdinal(kind, index);
  }
}

// @inline
function widthOf(index: u32): u32 {
  return 39 - clz(index | 1) >> 3;
}
