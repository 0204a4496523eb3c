// Small valid files of every container, nested at random, which can be built again with damage at any depth.
import { crc32, deflateSync } from "node:zlib";
import { ascii, concat, viewOf } from "../../lib/base/bytes.ts";
import { buildGzip, buildPng, buildTar, buildZip } from "../support/archives.ts";
import { randomLegalStream } from "../support/deflate_assembler.ts";
import { deflateSomehow } from "../support/interop.ts";
import { Random } from "../support/random.ts";
import { mutate } from "./mutate.ts";

export const CONTAINERS = ["gzip", "zlib", "zip", "tar", "png"] as const;
export type Container = typeof CONTAINERS[number];

const PNG_SIGNATURE_BYTES = 8;
const CHUNK_FRAME_BYTES = 12;
const TAR_CHECKSUM = { offset: 148, length: 8 };
const TAR_BLOCK_BYTES = 512;

/** Two versions of a file. */
export class Sample {
  readonly before: Uint8Array;
  readonly after: Uint8Array;
  readonly #build: (builder: Builder) => Uint8Array;
  readonly #seed: number;
  readonly #partCount: number;

  /** `depth` is how many more containers may lie inside the outermost. */
  constructor(random: Random, container: Container, depth: number) {
    this.#seed = random.below(2 ** 32);
    this.#build = (builder) => builder.container(container, depth);
    const builder = new Builder(this.#seed, true);
    this.before = this.#build(new Builder(this.#seed, false));
    this.after = this.#build(builder);
    this.#partCount = builder.partCount;
  }

  /** The later version with one container or stream mutated, inside containers that are sound. */
  damaged(random: Random): Uint8Array {
    const part = random.pick([random.below(this.#partCount), this.#partCount - 1]);
    return this.#build(new Builder(this.#seed, true, { part, random }));
  }
}

/** Builders with one seed make the same choices, whatever the content. */
class Builder {
  readonly #random: Random;
  partCount = 0;

  constructor(seed: number, readonly isEdited: boolean, readonly damage?: { part: number; random: Random }) {
    this.#random = new Random(seed);
  }

  container(container: Container, depth: number): Uint8Array {
    const random = this.#random;
    const sometimes = <T>(value: T) => random.below(3) === 0 ? value : undefined;
    const several = <T>(make: (name: string) => T) =>
      Array.from({ length: 1 + random.below(3) }, (_, index) => make(`folder/${index}.bin`));
    switch (container) {
      case "gzip":
        return this.#part(concat(several((name) => {
          const { bytes, compressed } = this.#stream(depth);
          const extra = sometimes(random.bytes(6));
          const fields = { extra, name: sometimes(name), comment: sometimes(name), headerCrc: sometimes(true) };
          return buildGzip(bytes, { compressed, ...fields });
        })));
      case "zlib":
        return this.#part(new Uint8Array(deflateSync(this.#content(depth), { level: random.below(10) })));
      case "zip": {
        const entries = several((name) => ({
          name,
          extra: sometimes(Uint8Array.of(0x55, 0x54, 5, 0, 1, ...random.bytes(4))),
          ...(random.below(3) === 0 ? { bytes: this.#content(depth), method: 0 } : this.#stream(depth)),
        }));
        return this.#part(buildZip(entries, {
          descriptors: sometimes(true),
          zip64: sometimes(true),
          prefix: sometimes(ascii("#!/bin/sh\n")),
          beforeDirectory: sometimes(SIGNING_BLOCK),
          comment: sometimes(ascii("a comment")),
        }));
      }
      case "tar":
        return this.#part(buildTar(several((name) => ({ name, bytes: this.#content(depth) }))), repairTar);
      case "png": {
        const options = { level: random.below(10), chunkBytes: random.pick([40, 300, Infinity]) };
        return this.#part(buildPng(this.#content(0), options), repairPng);
      }
    }
  }

  #content(depth: number): Uint8Array {
    const random = this.#random;
    if (depth > 0 && random.below(4) > 0) return this.container(random.pick(CONTAINERS), depth - 1);
    const own = new Random(random.below(2 ** 32));
    const text = own.text(own.pick([0, 30, 700, 700, 3000, 3000]));
    return this.isEdited ? own.edit(text, own.below(4)) : text;
  }

  #stream(depth: number): { bytes: Uint8Array; compressed: Uint8Array } {
    if (this.#random.below(8) === 0) {
      const { plain, stream } = randomLegalStream(this.#random, { maxTokens: 40, length258As284: true });
      return { bytes: plain, compressed: this.#part(stream) };
    }
    const bytes = this.#content(depth);
    return { bytes, compressed: this.#part(deflateSomehow(this.#random, bytes)) };
  }

  #part(bytes: Uint8Array, repair?: (bytes: Uint8Array) => void): Uint8Array {
    if (this.partCount++ !== this.damage?.part) return bytes;
    const { random } = this.damage;
    const damaged = mutate(random, bytes);
    if (random.below(3) > 0) repair?.(damaged);
    return damaged;
  }
}

/** An APK's, with no signatures in it. */
const SIGNING_BLOCK = concat([Uint8Array.fromHex("1800000000000000".repeat(2)), ascii("APK Sig Block 42")]);

function repairPng(png: Uint8Array): void {
  const view = viewOf(png);
  for (let at = PNG_SIGNATURE_BYTES; at + CHUNK_FRAME_BYTES <= png.length;) {
    const end = at + CHUNK_FRAME_BYTES + view.getUint32(at);
    if (end <= png.length) view.setUint32(end - 4, crc32(png.subarray(at + 4, end - 4)));
    at = end;
  }
}

/** The first header only, which is the one that makes the file a tar. */
function repairTar(tar: Uint8Array): void {
  if (tar.length < TAR_BLOCK_BYTES) return;
  const { offset, length } = TAR_CHECKSUM;
  const header = tar.subarray(0, TAR_BLOCK_BYTES).fill(32, offset, offset + length);
  header.set(ascii(`${header.reduce((sum, byte) => sum + byte, 0).toString(8).padStart(6, "0")}\0`), offset);
}
