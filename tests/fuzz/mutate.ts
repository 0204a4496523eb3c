// Small random changes to bytes and text, biased to what breaks parsers: lengths, offsets and repeated records.
import { ascii, concat, NO_BYTES } from "../../lib/base/bytes.ts";
import { ByteWriter } from "../../lib/io/byte_writer.ts";
import type { Random } from "../support/random.ts";

type Mutation = (random: Random, bytes: Uint8Array, at: number) => Uint8Array;

const EDGE_POWERS = [0, 1, 7, 8, 15, 16, 19, 20, 23, 24, 25, 30, 31, 32, 40, 52];
/** Headers and trailers lie within this many bytes of an end. */
const END_BYTES = 128;
const WORDS = ["", "-1", "0", "0.5", "1e999", "null", "true", "[]", "{}", "[[]]", "..", "/", "__proto__", "\\u0000"];

/** A power of two at which some field or buffer ends, or a neighbour of one. */
export function edgeNumber(random: Random): number {
  return 2 ** random.pick(EDGE_POWERS) + random.below(3) - 1;
}

function splice(bytes: Uint8Array, at: number, removedBytes: number, inserted: Uint8Array): Uint8Array {
  return concat([bytes.subarray(0, at), inserted, bytes.subarray(at + removedBytes)]);
}

function overwrite(bytes: Uint8Array, at: number, field: Uint8Array): Uint8Array {
  return splice(bytes, at, field.length, field).subarray(0, bytes.length);
}

function someField(random: Random, value: number): Uint8Array {
  return new ByteWriter()[random.pick(["u8", "u16", "u32", "u32be", "u64", "u64be"] as const)](value).view();
}

function someRun(random: Random, bytes: Uint8Array): Uint8Array {
  const start = random.below(bytes.length);
  return bytes.subarray(start, start + 1 + random.below(random.pick([8, 64, 1024])));
}

const IN_PLACE: Mutation[] = [
  (random, bytes, at) => overwrite(bytes, at, Uint8Array.of(bytes[at] ^ 1 << random.below(8))),
  (random, bytes, at) => overwrite(bytes, at, Uint8Array.of(bytes[at] + random.pick([-2, -1, 1, 2]))),
  (random, bytes, at) => overwrite(bytes, at, random.bytes(1 + random.below(4))),
  (random, bytes, at) => overwrite(bytes, at, someField(random, edgeNumber(random))),
  (random, bytes, at) => overwrite(bytes, at, someField(random, random.below(bytes.length + 2))),
  (random, bytes, at) => overwrite(bytes, at, new Uint8Array(1 + random.below(16)).fill(random.pick([0, 255]))),
  (random, bytes, at) => overwrite(bytes, at, someRun(random, bytes)),
];

const RESIZING: Mutation[] = [
  (_, bytes, at) => bytes.subarray(0, at),
  (random, bytes, at) => splice(bytes, at, 1 + random.below(32), NO_BYTES),
  (random, bytes, at) => splice(bytes, at, 0, random.bytes(1 + random.below(8))),
  (random, bytes, at) => splice(bytes, at, 0, someRun(random, bytes)),
  (random, bytes, at) => splice(bytes, at, 1 + random.below(2), new ByteWriter().varint(edgeNumber(random)).view()),
  (random, bytes) => concat([bytes, random.pick([bytes, someRun(random, bytes)])]),
];

/** A changed copy. Most changes keep the length, since after a shift few parsers get far. */
export function mutate(random: Random, bytes: Uint8Array): Uint8Array {
  for (let left = random.pick([1, 1, 1, 2, 3, 8]); left > 0; left--) {
    const nearEnd = random.below(Math.min(bytes.length, END_BYTES));
    const anywhere = random.below(bytes.length);
    const at = random.pick([anywhere, anywhere, nearEnd, Math.max(0, bytes.length - 1 - nearEnd)]);
    bytes = random.pick(random.below(4) === 0 ? RESIZING : IN_PLACE)(random, bytes, at);
  }
  return bytes;
}

/** Mostly replaces one word or number, so that the text still gets past its tokenizer. */
export function mutateText(random: Random, bytes: Uint8Array): Uint8Array {
  if (random.below(3) === 0) return mutate(random, bytes);
  const text = new TextDecoder().decode(bytes);
  const tokens = [...text.matchAll(random.pick([/[\w.]+/g, /"[^"]*"|\w+/g]))];
  const { index, 0: token } = random.pick(tokens);
  const nearby = Number(token) + random.below(17) - 8;
  const replacement = random.pick([random.pick(WORDS), random.pick(tokens)[0], edgeNumber(random), nearby]);
  return ascii(text.slice(0, index) + replacement + text.slice(index + token.length));
}

/** A copy of the list in which one item is changed. */
export function changeOne<T>(random: Random, items: readonly T[], change: (item: T) => T): T[] {
  const chosen = random.below(items.length);
  return items.map((item, index) => index === chosen ? change(item) : item);
}
