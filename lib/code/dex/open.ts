// Opens dex files: spells them with labels in place of indexes and offsets, and without what can be computed.
import { endOf, type Range } from "../../base/bytes.ts";
import { corrupt } from "../../base/errors.ts";
import { chunksOf, read, SliceSource, type Source } from "../../io/source.ts";
import { ALIGNMENT_BYTES, FIRST_FRESH_LABEL, type Kind, MAX_ITEM_BYTES, SHARED_KINDS } from "../../kernels/wire/dex.ts";
import { CHECKSUM_OFFSET, expectedSums, SIGNED_OFFSET } from "./checksums.ts";
import { type DexFile, HEADER_BYTES, type Section, xorInto } from "./layout.ts";
import { MAX_GROWTH, SLACK_BYTES, STRIP_BYTES, TABLE_BYTES_PER_ITEM, Workspace } from "./workspace.ts";

/** A piece of the opened form. Its arrays are overwritten by the next. */
export interface OpenedPiece {
  /** The kind of the items that it holds, if it holds any. */
  kind?: Kind;
  bytes: Uint8Array;
  /** If asked for: the items' records, as kernels/assembly/dex/trace.ts has them. */
  trace?: Uint32Array;
}

export interface OpenOptions {
  /** For a file that is to be closed again: by kind, each item's label, or 0 for a fresh one. */
  labels?: Uint32Array[];
  traces?: boolean;
}

const DICTIONARY_SLOT_BYTES = 8;
/** Items that several files share leave it emptier than this suggests. */
const SLOTS_PER_ITEM = 1.25;
/** See kernels/assembly/dex/trace.ts. */
const TRACE_GROWTH = 16;

/** Opens dex files one after the other. Unless it is given labels, it labels their items as those of one old file. */
export class DexOpener implements Disposable {
  readonly #workspace = Workspace.borrow();
  readonly #dictionaryEnd: number;

  /** `files` are all that it will have to label. */
  constructor(files: DexFile[]) {
    const shared = files.flatMap(({ layout }) => layout.sections.filter(({ kind }) => isShared(kind)));
    const itemCount = Math.min(shared.reduce((sum, { count }) => sum + count, 0), FIRST_FRESH_LABEL);
    const slotCount = Math.ceil(SLOTS_PER_ITEM * itemCount) + 2;
    const area = this.#workspace.allocate(DICTIONARY_SLOT_BYTES * slotCount);
    this.#workspace.kernels.openDictionary(area, slotCount, Math.random() * 2 ** 32);
    this.#dictionaryEnd = this.#workspace.top;
  }

  /** One more than the last label that it gave. */
  get labelLimit(): number {
    return this.#workspace.kernels.labelLimit();
  }

  /** Throws a `corrupt` error at the first item that is malformed, or spelled in a way that closing would not keep. */
  *open(file: DexFile, options: OpenOptions = {}): Generator<OpenedPiece> {
    const { bytes, layout } = file;
    this.#workspace.top = this.#dictionaryEnd;
    this.#workspace.kernels.resetTables(0, 0);
    yield { bytes: layout.listBytes() };
    if (!layout.isExcerpt) yield { bytes: this.#maskedHeader(file, options.labels !== undefined) };
    for (const section of layout.openedOrder) {
      const itemBytes = section.kind === undefined
        ? layout.fixedBytes(section)
        : yield* this.#openItems(file, section, section.kind, options);
      yield* openTail(bytes, { offset: section.offset + itemBytes, length: section.length - itemBytes });
    }
  }

  [Symbol.dispose](): void {
    this.#workspace[Symbol.dispose]();
  }

  /** An old file only has to resemble the new one, so its sums are taken to be right. */
  #maskedHeader({ bytes, layout }: DexFile, isExact: boolean): Uint8Array {
    const header = read(bytes, 0, HEADER_BYTES);
    const sums = header.subarray(CHECKSUM_OFFSET, SIGNED_OFFSET);
    xorInto(sums, isExact ? expectedSums(bytes, this.#workspace) : sums);
    layout.maskHeader(header);
    return header;
  }

  /** Returns how many bytes of the section its items take. */
  *#openItems(file: DexFile, section: Section, kind: Kind, options: OpenOptions): Generator<OpenedPiece, number> {
    const workspace = this.#workspace;
    const { kernels } = workspace;
    const table = workspace.allocate(TABLE_BYTES_PER_ITEM * section.count);
    const tableEnd = workspace.top;
    const labels = this.#putLabels(options.labels?.[kind]);
    kernels.startSection(false, file.layout.isExcerpt, kind, section.count, section.offset, table, labels);
    const stripStart = workspace.top;
    let offset = section.offset;
    let stripBytes = STRIP_BYTES;
    for (let itemsLeft = section.count; itemsLeft > 0;) {
      const length = Math.min(stripBytes, endOf(section) - offset);
      workspace.top = stripStart;
      const source = workspace.allocate(length);
      const target = workspace.allocate(MAX_GROWTH * (length + SLACK_BYTES));
      const trace = options.traces ? workspace.allocate(TRACE_GROWTH * (length + SLACK_BYTES)) : 0;
      file.bytes.readInto(workspace.view(source, source + length), offset);
      kernels.openTrace(trace);
      itemsLeft = kernels.convertItems(source, source + length, target);
      const doneBytes = kernels.sourceReached() - source;
      if (itemsLeft < 0 || (doneBytes === 0 && (length < stripBytes || length >= MAX_ITEM_BYTES))) {
        throw corrupt(`a dex file has an invalid item at byte ${offset} or after it`);
      }
      offset += doneBytes;
      stripBytes = doneBytes === 0 ? 2 * stripBytes : STRIP_BYTES;
      yield {
        kind,
        bytes: workspace.view(target, kernels.targetReached()),
        trace: options.traces ? workspace.words(trace, (kernels.traceEnd() - trace) / 4) : undefined,
      };
    }
    workspace.top = tableEnd;
    return offset - section.offset;
  }

  #putLabels(labels: Uint32Array | undefined): number {
    if (!labels) return 0;
    const area = this.#workspace.allocate(labels.byteLength);
    this.#workspace.words(area, labels.length).set(labels);
    return area;
  }
}

export function isShared(kind: Kind | undefined): boolean {
  return kind !== undefined && (SHARED_KINDS >> kind & 1) === 1;
}

function* openTail(dex: Source, { offset, length }: Range): Generator<OpenedPiece> {
  if (length >= ALIGNMENT_BYTES) {
    for (const bytes of chunksOf(new SliceSource(dex, offset, length), STRIP_BYTES)) yield { bytes };
  } else if (read(dex, offset, length).some((byte) => byte !== 0)) {
    throw corrupt(`a dex file's padding at byte ${offset} is not zero`);
  }
}
