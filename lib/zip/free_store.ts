// Allocates the space between an archive's start and its directory.
import { endOf, lastAtOrBefore, type Range } from "../io/bytes.ts";
import { LOCAL_HEADER_BYTES } from "./records.ts";

/** A smaller hole could not hold a virtual entry, so no allocation leaves one. */
export const MIN_HOLE_BYTES = LOCAL_HEADER_BYTES;

export interface Request {
  /** What comes before the padding. */
  headerBytes: number;
  /** What comes after it. */
  payloadBytes: number;
  align: number;
  maxPaddingBytes: number;
}

export interface Allocation extends Range {
  paddingBytes: number;
}

interface Hole extends Range {
  /** Whether the file has virtual entries exactly here already. */
  isFilled: boolean;
}

export class FreeStore {
  /** Everything from here on is free. No hole touches it. */
  end: number;
  readonly #byStart = new Map<number, Hole>();
  readonly #byEnd = new Map<number, Hole>();
  /** Shortest first. */
  readonly #byLength: Hole[] = [];

  constructor(end: number) {
    this.end = end;
  }

  /** Gives a range back, and merges it with its free neighbours. */
  free({ offset, length }: Range, isFilled = false): void {
    if (length === 0) return;
    const hole = { offset, length, isFilled };
    for (const neighbour of [this.#byEnd.get(offset), this.#byStart.get(offset + length)]) {
      if (!neighbour) continue;
      this.#remove(neighbour);
      hole.offset = Math.min(hole.offset, neighbour.offset);
      hole.length += neighbour.length;
      hole.isFilled &&= neighbour.isFilled;
    }
    if (endOf(hole) === this.end) this.end = hole.offset;
    else this.#insert(hole);
  }

  /** Takes the start of the smallest hole that fits, or else space at the end. */
  allocate(request: Request): Allocation {
    const holes = this.#byLength, bytes = request.headerBytes + request.payloadBytes;
    for (let index = this.#countUpTo(bytes - 1); index < holes.length; index++) {
      const hole = holes[index], paddingBytes = paddingIn(hole, request);
      if (paddingBytes === undefined) continue;
      const length = bytes + paddingBytes;
      this.#remove(hole);
      this.free({ offset: hole.offset + length, length: hole.length - length });
      return { offset: hole.offset, length, paddingBytes };
    }
    const offset = this.end, paddingBytes = paddingAt(offset, request);
    this.end += bytes + paddingBytes;
    return { offset, length: bytes + paddingBytes, paddingBytes };
  }

  /** The holes that need virtual entries written, in file order. */
  unfilled(): Range[] {
    const holes = this.#byLength.filter((hole) => !hole.isFilled).map(({ offset, length }) => ({ offset, length }));
    return holes.sort((left, right) => left.offset - right.offset);
  }

  #countUpTo(length: number): number {
    return lastAtOrBefore(this.#byLength.length, length, (index) => this.#byLength[index].length) + 1;
  }

  #insert(hole: Hole): void {
    this.#byStart.set(hole.offset, hole);
    this.#byEnd.set(endOf(hole), hole);
    this.#byLength.splice(this.#countUpTo(hole.length), 0, hole);
  }

  #remove(hole: Hole): void {
    this.#byStart.delete(hole.offset);
    this.#byEnd.delete(endOf(hole));
    this.#byLength.splice(this.#byLength.indexOf(hole, this.#countUpTo(hole.length - 1)), 1);
  }
}

function paddingAt(offset: number, { headerBytes, align }: Request): number {
  return (align - (offset + headerBytes) % align) % align;
}

/** A rest too small for a hole of its own goes into the padding, if the payload stays aligned. */
function paddingIn(hole: Range, request: Request): number | undefined {
  const padding = paddingAt(hole.offset, request);
  const rest = hole.length - request.headerBytes - padding - request.payloadBytes;
  if (rest >= MIN_HOLE_BYTES) return padding;
  const fits = rest >= 0 && rest % request.align === 0 && padding + rest <= request.maxPaddingBytes;
  return fits ? padding + rest : undefined;
}
