import { corrupt } from "../../base/errors.ts";
import type { Source } from "../../io/source.ts";
import type { CombiningBuffer } from "../bsdiff/combining_buffer.ts";
import { BufferReader } from "./buffer_reader.ts";
import type { Buffers } from "./format.ts";

interface Run {
  isCopy: boolean;
  /** In the element's old bytes for a copy, and else in its literals. */
  offset: number;
  length: number;
}

/** Appends a raw element's `newBytes` bytes to `output`, and uses up all of its buffers. */
export async function applyElement(
  oldBytes: Source,
  buffers: Buffers<Source>,
  newBytes: number,
  output: CombiningBuffer,
): Promise<void> {
  const differences = new Differences(buffers);
  for (const { isCopy, offset, length } of runsOf(buffers, oldBytes.size, newBytes)) {
    for (let done = 0; done < length;) {
      if (output.room === 0) await output.flush();
      const part = output.reserve(Math.min(output.room, length - done));
      if (isCopy) {
        differences.readInto(part);
        output.combineWith(oldBytes, offset + done, part.length);
      } else buffers.literals.readInto(part, offset + done);
      done += part.length;
    }
  }
  if (!differences.atEnd) throw corrupt("a Zucchini element has differences after its last copy");
}

/** The runs lie inside their sources, and add up to `newBytes`. */
function* runsOf(buffers: Buffers<Source>, oldBytes: number, newBytes: number): Generator<Run> {
  const seeks = new BufferReader(buffers.seeks);
  const literalCounts = new BufferReader(buffers.literalCounts);
  const copyLengths = new BufferReader(buffers.copyLengths);
  let oldOffset = 0;
  let literalOffset = 0;
  let uncopiedBytes = newBytes - buffers.literals.size;
  while (!seeks.atEnd || !literalCounts.atEnd || !copyLengths.atEnd) {
    const literalCount = literalCounts.number();
    const length = copyLengths.number();
    oldOffset += seeks.signedNumber();
    if (length === 0) throw corrupt("a Zucchini element has an empty copy");
    if (oldOffset < 0 || oldOffset + length > oldBytes) throw corrupt("a Zucchini element copies from outside itself");
    if (length > uncopiedBytes || literalOffset + literalCount > buffers.literals.size) throw wrongLength();
    if (literalCount > 0) yield { isCopy: false, offset: literalOffset, length: literalCount };
    yield { isCopy: true, offset: oldOffset, length };
    oldOffset += length;
    literalOffset += literalCount;
    uncopiedBytes -= length;
  }
  if (uncopiedBytes > 0) throw wrongLength();
  yield { isCopy: false, offset: literalOffset, length: buffers.literals.size - literalOffset };
}

function wrongLength(): Error {
  return corrupt("the copies and literals of a Zucchini element do not add up to its length");
}

/** Spells out the sparse differences, with a byte for each copied byte. */
class Differences {
  readonly #equalCounts: BufferReader;
  readonly #values: BufferReader;
  /** How many copied bytes come before the next difference. Infinity after the last. */
  #distance: number;

  constructor({ equalCounts, differences }: Buffers<Source>) {
    this.#equalCounts = new BufferReader(equalCounts);
    this.#values = new BufferReader(differences);
    this.#distance = this.#nextEqualCount();
  }

  get atEnd(): boolean {
    return this.#distance === Infinity && this.#values.atEnd;
  }

  readInto(target: Uint8Array): void {
    target.fill(0);
    let at = this.#distance;
    while (at < target.length) {
      target[at] = this.#values.byte();
      if (target[at] === 0) throw corrupt("a Zucchini element has a difference of 0");
      at += 1 + this.#nextEqualCount();
    }
    this.#distance = at - target.length;
  }

  #nextEqualCount(): number {
    return this.#equalCounts.atEnd ? Infinity : this.#equalCounts.number();
  }
}
