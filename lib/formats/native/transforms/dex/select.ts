// Which of the dex files that the scanner found are worth opening.
import { equalBytes, lastAtOrBefore, type Range } from "../../../../base/bytes.ts";
import { unlessBadData } from "../../../../base/errors.ts";
import { KIB } from "../../../../base/limits.ts";
import { type DexFile, EXCERPT_KINDS, readLayout, type Section } from "../../../../code/dex/layout.ts";
import type { Part } from "../../../../containers/part.ts";
import type { Find } from "../../../../containers/scan.ts";
import { nameStem } from "../../../../containers/similarity.ts";
import { chunksOf, JoinedSource, SliceSource, type Source } from "../../../../io/source.ts";
import type { Job } from "../../../../pool/job.ts";
import { MAX_DEX_UNITS } from "../../wire/dex.ts";
import type { Layer } from "../common/layer.ts";
import type { Opening } from "../common/opener.ts";

/** Pairing takes about three times a dex file's size in memory, and has this share of the budget. */
const BUDGET_PER_DEX_BYTE = 6;
/** Nothing was renumbered where only so many bytes differ, such as the sums, and one more in every so many. */
const TRIVIAL_BYTES = 64;
const BYTES_PER_TRIVIAL_CHANGE = 4096;
const COMPARED_BYTES = 64 * KIB;

/** A dex file that waits until both files are opened to their full depth. */
export class DexOpening implements Opening {
  readonly parts = [];
  readonly name: string;
  readonly offset: number;
  readonly length: number;

  constructor({ name, offset, length }: Find) {
    this.name = withoutVersions(name);
    this.offset = offset;
    this.length = length;
  }

  settle(): undefined {
    return undefined;
  }
}

/** One of the two files, opened to its full depth. */
export interface OpenedFile {
  readonly levels: readonly { layer: Source; openings: Opening[]; parts: Part[] }[];
  readonly layers: readonly Layer[];
  readonly deepest: Source;
  inDeepest(depth: number, range: Range): Range;
}

export interface EnclosingStream {
  layer: Source;
  part: Part;
}

/** Its range is in the deepest layer. */
export interface Candidate extends DexFile, Range {
  name: string;
  /** The innermost one whose text it lies in. */
  stream: EnclosingStream | undefined;
}

export interface Selection {
  old: Candidate[];
  fresh: Candidate[];
}

/** Gives no old files unless it gives new ones, and the reverse. */
export function selectDexFiles(oldFile: OpenedFile, newFile: OpenedFile, job: Job): Selection {
  const closedNames = new Set<string>();
  const old = candidatesIn(oldFile, closedNames, job);
  const fresh = candidatesIn(newFile, closedNames, job);
  if (fresh.length === 0) return { old: [], fresh };
  // What such a part draws on is unchanged, and so stays closed.
  for (const { parts } of newFile.levels) {
    for (const { name, twin, partner } of parts) if (!twin && partner?.twin) closedNames.add(withoutVersions(name));
  }
  for (const file of fresh) {
    const namesake = old.find(({ name, layout }) => name === file.name && !layout.isExcerpt);
    const change = namesake ? changeBetween(namesake, file) : "renumbered";
    if (change === "trivial") closedNames.add(file.name);
    if (change === "annotations") { for (const side of [namesake!, file]) side.layout = side.layout.excerpt(); }
  }
  return withoutNames({ old, fresh }, closedNames);
}

/** A closed file resembles only a closed one, so a name stays closed on both sides. */
export function withoutNames(selection: Selection, names: ReadonlySet<string>): Selection {
  const old = selection.old.filter(({ name }) => !names.has(name));
  const fresh = selection.fresh.filter(({ name }) => !names.has(name));
  return old.length > 0 && fresh.length > 0 ? { old, fresh } : { old: [], fresh: [] };
}

/** The archive around it may have another version on the other side, but classes2.dex is not classes3.dex. */
function withoutVersions(name: string): string {
  const fileStart = name.lastIndexOf("/") + 1;
  return nameStem(name.slice(0, fileStart)) + name.slice(fileStart);
}

/** In order. The largest get the room that there is, and the others' names go to `closedNames`. */
function candidatesIn(file: OpenedFile, closedNames: Set<string>, job: Job): Candidate[] {
  const found = file.levels.flatMap(({ openings }, depth) =>
    openings.filter((opening) => opening instanceof DexOpening).map((opening) => ({ opening, depth }))
  );
  const candidates: Candidate[] = [];
  let bytesLeft = job.memoryBytes / BUDGET_PER_DEX_BYTE;
  for (const { opening, depth } of found.sort((left, right) => right.opening.length - left.opening.length)) {
    const { name, length } = opening;
    const { offset } = file.inDeepest(depth, opening);
    const bytes = new SliceSource(file.deepest, offset, length);
    const hasRoom = candidates.length < MAX_DEX_UNITS && length <= bytesLeft;
    const layout = hasRoom ? unlessBadData(() => readLayout(bytes)) : undefined;
    if (layout) {
      candidates.push({ name, offset, length, bytes, layout, stream: streamAround(file, depth, opening.offset) });
      bytesLeft -= length;
    } else closedNames.add(name);
  }
  return candidates.sort((left, right) => left.offset - right.offset);
}

function streamAround(file: OpenedFile, depth: number, offset: number): EnclosingStream | undefined {
  if (depth === 0) return undefined;
  const { bodies } = file.layers[depth - 1];
  const body = bodies[lastAtOrBefore(bodies.length, offset, (index) => bodies[index].offset)];
  if (!body.text) return streamAround(file, depth - 1, body.parentOffset + offset - body.offset);
  const { layer, parts } = file.levels[depth - 1];
  return { layer, part: parts.find(({ text }) => text === body.text)! };
}

/** Opening takes an applier longer than copying, so no more is opened than has to be. */
function changeBetween(before: DexFile, after: DexFile): "trivial" | "annotations" | "renumbered" {
  if (!equalBytes(before.layout.listBytes(), after.layout.listBytes())) return "renumbered";
  const isInExcerpt = ({ kind, count }: Section) => kind !== undefined && EXCERPT_KINDS.includes(kind) && count > 0;
  const differsTrivially = (sections: Section[]) => {
    const [oldBytes, newBytes] = [before, after].map(({ bytes }) =>
      sections.reduce((joined, { offset, length }) => joined.append(bytes, offset, length), new JoinedSource())
    );
    return differsAtMost(TRIVIAL_BYTES + after.bytes.size / BYTES_PER_TRIVIAL_CHANGE, oldBytes, newBytes);
  };
  const { sections } = after.layout;
  if (!differsTrivially(sections.filter((section) => !isInExcerpt(section)))) return "renumbered";
  return differsTrivially(sections.filter(isInExcerpt)) ? "trivial" : "annotations";
}

function differsAtMost(bytes: number, before: Source, after: Source): boolean {
  const afterChunks = chunksOf(after, COMPARED_BYTES);
  let differencesLeft = bytes;
  for (const oldChunk of chunksOf(before, COMPARED_BYTES)) {
    const newChunk: Uint8Array = afterChunks.next().value;
    if (equalBytes(oldChunk, newChunk)) continue;
    for (let at = 0; at < oldChunk.length; at++) if (oldChunk[at] !== newChunk[at]) differencesLeft--;
    if (differencesLeft < 0) return false;
  }
  return true;
}
