// Runs the kernels over regions whose bytes come in chunks. The result does not depend on where the chunks end.
import { KIB } from "../../../base/limits.ts";
import { chunksOf, SliceSource, type Source } from "../../../io/source.ts";
import { REGION_STRUCT } from "../../../kernels/generated/machine.ts";
import { newMachineArena } from "../../../kernels/machine.ts";
import { type Address, writeStruct } from "../../../kernels/modules.ts";
import {
  LOOKAHEAD_BYTES,
  MIN_REFERENCE_BYTES,
  type Mode,
  REFERENCE_WORDS,
  RegionKind,
} from "../../../kernels/wire/machine.ts";
import { type Image, type Region, spanBytesOf } from "./region.ts";

/** Keeps each kernel call short, since V8 swaps optimised code in only between calls. */
const BUFFER_BYTES = 64 * KIB + LOOKAHEAD_BYTES;
const BYTES_PER_MARK_BYTE = 32;

/** Starts with the empty map. */
export class Rewriter {
  readonly #arena = newMachineArena();
  #struct: Address = 0;
  #buffer: Address = 0;
  #list: Address = 0;
  #regionBytes = 0;
  /** Positions in the region: of the buffer's first byte, of the end of those in it, and of the next item. */
  #start = 0;
  #end = 0;
  #next = 0;
  /** The position that listing gives to the first byte of the next piece. */
  listedPosition = 0;

  constructor() {
    this.#resetArena();
  }

  /** Takes the image's map, and forgets the jump tables of the last one. The image must have a region. */
  openImage({ regions, map }: Image): void {
    const arena = this.#arena;
    this.#resetArena();
    arena.kernels.setMap(arena.put(map.starts), arena.put(map.shifts), map.starts.length);
    const markedBytes = regions.some(({ kind }) => kind === RegionKind.X86) ? spanBytesOf(regions) : 0;
    const areaBytes = Math.floor(markedBytes / BYTES_PER_MARK_BYTE) + 1;
    const marks = arena.allocate(areaBytes);
    arena.view(marks, marks + areaBytes).fill(0);
    arena.kernels.setMarks(marks, regions[0].address, markedBytes);
  }

  openRegion(region: Region, mode: Mode): void {
    const { kernels } = this.#arena;
    writeStruct(kernels.memory, this.#struct, REGION_STRUCT, region);
    kernels.openRegion(this.#struct, mode);
    this.#regionBytes = region.length;
    this.#start = 0;
    this.#end = 0;
    this.#next = 0;
  }

  /** Takes the region's next bytes, and yields the pieces that are finished. Each is overwritten by the next. */
  *push(bytes: Uint8Array): Generator<Uint8Array> {
    const buffer = this.#arena.view(this.#buffer, this.#buffer + BUFFER_BYTES);
    for (let taken = 0; taken < bytes.length;) {
      const filled = this.#end - this.#start;
      const part = bytes.subarray(taken, taken + BUFFER_BYTES - filled);
      buffer.set(part, filled);
      taken += part.length;
      this.#end += part.length;
      if (filled + part.length < BUFFER_BYTES && this.#end < this.#regionBytes) return;
      const finishedBytes = this.#rewriteBuffer();
      yield buffer.subarray(0, finishedBytes);
      buffer.copyWithin(0, finishedBytes, this.#end - this.#start);
      this.#start += finishedBytes;
    }
  }

  /** A whole region of `source`, in pieces as `push` gives them. */
  *rewrite(source: Source, region: Region, mode: Mode): Generator<Uint8Array> {
    this.openRegion(region, mode);
    for (const chunk of chunksOf(new SliceSource(source, region.offset, region.length))) {
      yield* this.push(chunk);
    }
  }

  /** The references in the piece that was just listed. A view. */
  get listed(): Uint32Array {
    const { memory, listEnd } = this.#arena.kernels;
    return new Uint32Array(memory.buffer, this.#list, (listEnd.value - this.#list) / 4);
  }

  #rewriteBuffer(): number {
    const { kernels } = this.#arena;
    const stop = this.#end < this.#regionBytes ? this.#end - LOOKAHEAD_BYTES : this.#end;
    kernels.setList(this.#list, this.listedPosition - this.#start);
    this.#next = kernels.rewrite(this.#buffer - this.#start, this.#next, stop);
    return stop - this.#start;
  }

  #resetArena(): void {
    const arena = this.#arena.reset();
    this.#struct = arena.allocate(4 * REGION_STRUCT.length);
    this.#buffer = arena.allocate(BUFFER_BYTES);
    this.#list = arena.allocate(4 * REFERENCE_WORDS * BUFFER_BYTES / MIN_REFERENCE_BYTES);
  }
}
