// Allocates the space between an archive's start and its directory.
import { endOf, lastAtOrBefore, type Range } from "../base/bytes.ts";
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
    const holes = this.#byLength;
    for (let index = this.#countUpTo(request.headerBytes + request.payloadBytes - 1); index < holes.length; index++) {
      const place = this.#allocateIn(holes[index], request);
      if (place) return place;
    }
    return this.#allocateAtEnd(request);
  }

  /** Takes space at exactly this offset, if a hole that fits or the free end starts there. */
  allocateAt(offset: number, request: Request): Allocation | undefined {
    if (offset === this.end) return this.#allocateAtEnd(request);
    const hole = this.#byStart.get(offset);
    return hole && this.#allocateIn(hole, request);
  }

  holeAt(offset: number): Range | undefined {
    return this.#byStart.get(offset);
  }

  takeHoleAt(offset: number): void {
    const hole = this.#byStart.get(offset);
    if (hole) this.#remove(hole);
  }

  /** The holes that need virtual entries written, in file order. */
  unfilled(): Range[] {
    const holes = this.#byLength.filter((hole) => !hole.isFilled).map(({ offset, length }) => ({ offset, length }));
    return holes.sort((left, right) => left.offset - right.offset);
  }

  #allocateIn(hole: Hole, request: Request): Allocation | undefined {
    const paddingBytes = paddingIn(hole, request);
    if (paddingBytes === undefined) return undefined;
    const length = request.headerBytes + paddingBytes + request.payloadBytes;
    this.#remove(hole);
    this.free({ offset: hole.offset + length, length: hole.length - length });
    return { offset: hole.offset, length, paddingBytes };
  }

  #allocateAtEnd(request: Request): Allocation {
    const offset = this.end;
    const paddingBytes = paddingAt(offset, request);
    const length = request.headerBytes + paddingBytes + request.payloadBytes;
    this.end += length;
    return { offset, length, paddingBytes };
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

/** Undefined if it does not fit. A rest too small for a hole goes into the padding, if the payload stays aligned. */
export function paddingIn(hole: Range, request: Request): number | undefined {
  const padding = paddingAt(hole.offset, request);
  const rest = hole.length - request.headerBytes - padding - request.payloadBytes;
  if (rest >= MIN_HOLE_BYTES) return padding;
  const fits = rest >= 0 && rest % request.align === 0 && padding + rest <= request.maxPaddingBytes;
  return fits ? padding + rest : undefined;
}
