// The match finder's short cuts against a plain walk, with settings that no installed zlib has.
import { concat } from "../../lib/base/bytes.ts";
import { type ParseModel, setModel, zlibModel } from "../../lib/deflate/zlib/parse_model.ts";
import { openArena } from "../../lib/kernels/codecs.ts";
import { MAX_MATCH } from "../../lib/kernels/wire/deflate.ts";
import { Hash } from "../../lib/kernels/wire/prediction.ts";
import { Status } from "../../lib/kernels/wire/status.ts";
import { assert } from "../support/assert.ts";
import { Random } from "../support/random.ts";

const DEFLATE64_EXTRA_REACH = 32512;
/** Few enough that their tokens are one block. */
const PARSED_BYTES = 2500;
const NO_MATCH = { length: 0, distance: 0 };

function plainHash(text: Uint8Array, at: number, { hash, hashBits }: ParseModel): number {
  const [first, second, third, fourth] = [text[at], text[at + 1], text[at + 2], text[at + 3]];
  const shift = Math.ceil(hashBits / 3);
  const value = hash === Hash.Zlib
    ? first << 2 * shift ^ second << shift ^ third
    : Math.imul(first | second << 8 | third << 16 | fourth << 24, 66521) + 66521 >>> 16;
  return value % (1 << hashBits);
}

/** The sequences for the text from `start` on, by "The hash-chain model" in docs/native-format.md. */
function plainSequences(text: Uint8Array, start: number, skipped: Uint8Array, model: ParseModel, extraReach: number) {
  const hashedEnd = text.length - (model.hash === Hash.Zlib ? 2 : 3);
  const heads = new Int32Array(1 << model.hashBits).fill(-1);
  const links = new Int32Array(text.length).fill(-1);
  let inserted = 0;

  function search(at: number, best: number) {
    for (; inserted <= at && inserted < hashedEnd; inserted++) {
      if (skipped[inserted]) continue;
      const hash = plainHash(text, inserted, model);
      links[inserted] = heads[hash];
      heads[hash] = inserted;
    }
    const most = Math.min(MAX_MATCH, text.length - at);
    const chain = best >= model.goodLength ? model.maxChain >> 2 : model.maxChain;
    let match = NO_MATCH;
    let candidate = links[at];
    for (let rank = 0; rank < chain && candidate >= 0; rank++, candidate = links[candidate]) {
      if (at - candidate > model.maxDistance + extraReach - Math.min(rank, 1)) break;
      let length = 0;
      while (length < most && text[at + length] === text[candidate + length]) length++;
      if (length <= best) continue;
      best = length;
      match = { length, distance: at - candidate };
      if (length >= model.niceLength) break;
    }
    return match.length <= model.shortLength && match.distance > model.shortDistance ? NO_MATCH : match;
  }

  const sequences: number[] = [];
  let literals = 0;
  let deferred = NO_MATCH;
  for (let at = start; at < text.length;) {
    const { length, distance } = deferred.length > 0 ? deferred : search(at, model.minLength - 1);
    deferred = length > 0 && length < model.lazyLength ? search(at + 1, length) : NO_MATCH;
    if (length === 0 || deferred.length > 0) {
      literals++;
      at++;
      continue;
    }
    for (; literals > 127; literals -= 127) sequences.push(127 << 25);
    sequences.push(literals << 25 | length << 16 | distance - 1);
    if (length > model.insertLength) skipped.fill(1, at + 1, at + length);
    literals = 0;
    at += length;
  }
  return Uint32Array.from(sequences);
}

function assertAgrees(text: Uint8Array, skipped: Uint8Array, model: ParseModel, isDeflate64: boolean): void {
  const start = text.length - PARSED_BYTES;
  const expected = plainSequences(text, start, skipped.slice(), model, isDeflate64 ? DEFLATE64_EXTRA_REACH : 0);
  const arena = openArena(isDeflate64);
  const { kernels } = arena;
  const textAt = arena.put(text);
  const expectedAt = arena.put(expected);
  const output = arena.allocate(4 * PARSED_BYTES);
  setModel(arena, model);
  kernels.openText(textAt, textAt + text.length, false);
  kernels.openDeflater(textAt, textAt + start, arena.put(skipped));
  kernels.openWriter(output, output + 2 * PARSED_BYTES, 0);
  kernels.expectSequences(expectedAt, expectedAt + expected.byteLength);
  assert.equal(kernels.deflateBlock(textAt + text.length, true), Status.Done, JSON.stringify({ isDeflate64, model }));
}

/** A filler with long chains, and then edited copies of what lies near, and at the very edge of the reach. */
function textReaching(random: Random, reach: number): Uint8Array {
  const filler = random.below(2) === 0 ? random.text(reach + 500) : random.bytes(reach + 500).map((byte) => byte & 3);
  const parts = [filler];
  for (let offset = 0; offset < PARSED_BYTES; offset += 500) {
    const from = filler.length + offset - random.pick([reach - 1, reach, reach + 1, 3000 + random.below(reach - 3000)]);
    parts.push(filler.slice(from, from + 500).map((byte) => random.below(150) === 0 ? byte ^ 1 : byte));
  }
  return concat(parts);
}

Deno.test("the match finder takes what a plain walk takes, at any limits of the chain and the window", () => {
  const random = new Random(1);
  for (let round = 0; round < 60; round++) {
    const isDeflate64 = round % 3 === 0;
    const model = {
      ...zlibModel(9),
      hash: random.pick([Hash.Zlib, Hash.Zlib, Hash.Chromium]),
      hashBits: random.pick([8, 15, 16]),
      minLength: random.pick([3, 3, 4, 8]),
      goodLength: random.pick([4, 32]),
      lazyLength: random.pick([0, 16, 258]),
      niceLength: random.pick([3, 7, 8, 9, 258, 258]),
      maxChain: random.pick([1, 5, 128, 1024, 1024, 4096]),
      insertLength: random.pick([4, 258, 258, 258]),
      maxDistance: random.pick([32506, 32768]),
    };
    const text = textReaching(random, model.maxDistance + (isDeflate64 ? DEFLATE64_EXTRA_REACH : 0));
    assertAgrees(text, new Uint8Array(text.length), model, isDeflate64);
  }
});

Deno.test("the match finder leaves out the right positions after many windows without a search", () => {
  const random = new Random(2);
  const text = random.text(200_000);
  const skipped = text.map((_, at) => Number(at < text.length - PARSED_BYTES && at % 2 === 1));
  for (const isDeflate64 of [false, true]) {
    assertAgrees(text, skipped, { ...zlibModel(3), maxChain: 4096, maxDistance: 32768 }, isDeflate64);
  }
});
