// Closes a dex file: turns its opened form back into its bytes.
import { NO_BYTES } from "../../base/bytes.ts";
import { corrupt } from "../../base/errors.ts";
import { JoinedSource, MemorySource, type Source } from "../../io/source.ts";
import { ALIGNMENT_BYTES, FIRST_FRESH_LABEL, Kind, MAX_ITEM_BYTES } from "../../kernels/wire/dex.ts";
import { CHECKSUM_OFFSET, expectedSums } from "./checksums.ts";
import {
  HEADER_BYTES,
  type Layout,
  LISTED_SECTION_BYTES,
  readListedSections,
  type Section,
  xorInto,
} from "./layout.ts";
import { applyMoves } from "./moves.ts";
import { MAX_GROWTH, SLACK_BYTES, STRIP_BYTES, TABLE_BYTES_PER_ITEM, Workspace } from "./workspace.ts";

export interface CloseRequest {
  openedBytes: number;
  /** Zero for a whole file, or else where the excerpt starts in its file. */
  offset: number;
  /** Fills `target` with the next bytes of the opened form. */
  readInto(target: Uint8Array): Promise<void>;
  /** Every label that is not fresh is below this. */
  labelLimit: number;
  /** Empty, or for each annotation how it is moved to its place. */
  moves: Uint8Array;
  /** Throws if the file may not be this large. */
  checkSize(bytes: number): void;
  /** Keeps a copy of part of the file. None of it can be passed on before the end, as its header sums up the rest. */
  keep(bytes: Uint8Array): Source;
}

/** Throws a `corrupt` error unless the request's bytes are exactly one opened dex file. */
export async function closeDex(request: CloseRequest): Promise<Source> {
  if (request.labelLimit > FIRST_FRESH_LABEL) throw corrupt("a dex file of the patch has too many labels");
  using workspace = Workspace.borrow();
  return await new DexCloser(request, workspace).close();
}

class DexCloser {
  readonly #request: CloseRequest;
  readonly #workspace: Workspace;
  #unreadBytes: number;
  /** Opened bytes are read into a strip at the top of the workspace. Those in [#next, #end) are not yet used. */
  #strip = 0;
  #next = 0;
  #end = 0;

  constructor(request: CloseRequest, workspace: Workspace) {
    this.#request = request;
    this.#workspace = workspace;
    this.#unreadBytes = request.openedBytes;
  }

  async close(): Promise<Source> {
    const [sectionCount] = await this.#read(1);
    const layout = readListedSections(await this.#read(LISTED_SECTION_BYTES * sectionCount), this.#request.offset);
    this.#request.checkSize(layout.length);
    if (layout.isExcerpt) return await this.#closeSections(layout, new Map());

    const header = await this.#read(HEADER_BYTES);
    layout.maskHeader(header);
    const dex = await this.#closeSections(layout, new Map([[layout.header, header], [layout.map, layout.mapBytes()]]));
    xorInto(header.subarray(CHECKSUM_OFFSET), expectedSums(dex, this.#workspace));
    return dex;
  }

  /** `starts` has the bytes that some sections start with. They are not copied. */
  async #closeSections(layout: Layout, starts: Map<Section, Uint8Array>): Promise<Source> {
    const workspace = this.#workspace;
    const { labelLimit, moves } = this.#request;
    if (moves.length > 0 && moves.length !== layout.sectionOf(Kind.Annotation)?.count) {
      throw corrupt("a dex file of the patch moves annotations that it does not have");
    }
    workspace.kernels.resetTables(workspace.allocate(4 * labelLimit), labelLimit);
    let table = workspace.allocate(TABLE_BYTES_PER_ITEM * layout.itemCount);
    this.#strip = this.#next = this.#end = workspace.allocate(0);

    const closed = new Map(layout.sections.map((section) => [section, new JoinedSource()]));
    for (const section of layout.openedOrder) {
      const { kind, count } = section;
      const out = closed.get(section)!.append(new MemorySource(starts.get(section) ?? NO_BYTES));
      if (kind !== undefined) {
        workspace.kernels.startSection(true, layout.isExcerpt, kind, count, section.offset, table, 0);
        const items = await this.#closeItems(section);
        const isMoved = kind === Kind.Annotation && moves.length > 0;
        out.append(isMoved ? applyMoves(moves, items, workspace.words(table, 2 * count)) : items);
        table += TABLE_BYTES_PER_ITEM * count;
      }
      await this.#closeTail(section.length - out.size, out);
    }
    if (this.#unreadBytes > 0 || this.#next < this.#end) throw corrupt("a dex file of the patch has bytes left over");
    return [...closed.values()].reduce((dex, section) => dex.append(section), new JoinedSource());
  }

  async #closeItems(section: Section): Promise<Source> {
    const out = new JoinedSource();
    const workspace = this.#workspace;
    const { kernels } = workspace;
    while (true) {
      const top = workspace.top;
      const target = workspace.allocate(MAX_GROWTH * (this.#end - this.#next + SLACK_BYTES));
      workspace.top = top;
      const itemsLeft = kernels.convertItems(this.#next, this.#end, target);
      const closed = workspace.view(target, kernels.targetReached());
      if (itemsLeft < 0 || out.size + closed.length > section.length) {
        throw corrupt(`a dex file of the patch has an invalid item at byte ${section.offset + out.size} or after it`);
      }
      if (closed.length > 0) out.append(this.#request.keep(closed));
      this.#next = kernels.sourceReached();
      if (itemsLeft === 0) return out;
      await this.#refill();
    }
  }

  async #closeTail(length: number, out: JoinedSource): Promise<void> {
    if (length < ALIGNMENT_BYTES) {
      out.append(new MemorySource(new Uint8Array(length)));
      return;
    }
    for (let left = length; left > 0;) {
      if (this.#next === this.#end) await this.#refill();
      const bytes = this.#workspace.view(this.#next, Math.min(this.#end, this.#next + left));
      out.append(this.#request.keep(bytes));
      this.#next += bytes.length;
      left -= bytes.length;
    }
  }

  /** Reads on. An item that does not fit the strip doubles it. */
  async #refill(): Promise<void> {
    const workspace = this.#workspace;
    const heldBytes = this.#end - this.#next;
    const stripBytes = Math.min(Math.max(STRIP_BYTES, 2 * heldBytes), MAX_ITEM_BYTES, heldBytes + this.#unreadBytes);
    if (stripBytes === heldBytes) throw corrupt("an item of a dex file of the patch does not end");
    workspace.view(0, this.#end).copyWithin(this.#strip, this.#next);
    workspace.top = this.#strip;
    this.#next = workspace.allocate(stripBytes);
    this.#end = this.#next + stripBytes;
    await this.#readInto(workspace.view(this.#next + heldBytes, this.#end));
  }

  async #read(length: number): Promise<Uint8Array> {
    const bytes = new Uint8Array(length);
    await this.#readInto(bytes);
    return bytes;
  }

  #readInto(target: Uint8Array): Promise<void> {
    if (target.length > this.#unreadBytes) throw corrupt("a dex file of the patch ends too soon");
    this.#unreadBytes -= target.length;
    return this.#request.readInto(target);
  }
}
