// One file, opened a level at a time.
import { endOf, equalBytes } from "../../../base/bytes.ts";
import { expansionAllowance, MIB } from "../../../base/limits.ts";
import { chunkTypeName, PNG_SIGNATURE, readChunkRuns, zlibOffsetIn } from "../../../containers/png.ts";
import { type Find, joinNames, type Region, scan, startsLikeContainer } from "../../../containers/scan.ts";
import { inflateSized, inflateStream, type ParsedStream } from "../../../deflate/inflate/parsed_stream.ts";
import { TRAILER_BYTES, TrailerSum } from "../../../deflate/wrappers/trailer.ts";
import { chunksOf, readUpTo, SliceSource, type Source } from "../../../io/source.ts";
import type { Job } from "../../../pool/job.ts";
import { entryName } from "../../../zip/names.ts";
import { isDeflated, isStored } from "../../../zip/records.ts";
import type { LayerPlan, Lender } from "../apply/recipe.ts";
import { type Body, Layer, type StreamUnit, type Unit } from "../transforms/common/layer.ts";
import { layOutZip } from "../transforms/zip/layout.ts";
import { Part } from "./pairing.ts";

/** What compresses better than this is not worth its time and space: all of it is a small patch already. */
const WORTHWHILE_RATIO = 200;
const ALWAYS_WORTHWHILE_BYTES = 64 * MIB;
/** Without a temporary file, a file may inflate to this many times its size, or else to half the memory budget. */
const IN_MEMORY_RATIO = 8;
/** Chance makes short raw streams out of many files' first bytes. One counts if it is long, or fills its file. */
const CONVINCING_RAW_BYTES = 1024;
const RAW_TRAILING_BYTES = 8;
/** Each costs a few objects, and a PNG's runs must fit their frames. */
const MAX_CHUNKS_PER_RUN = 100_000;

type Owner = NonNullable<Body["owner"]>;

/** What a level holds, between being opened and being closed. */
export interface Level {
  layer: Source;
  units: Unit[];
  parts: Map<Owner, Part>;
  /** Members of tar files, which need no unit. They are listed only for reports. */
  members: Part[];
}

export class Tree {
  readonly levels: Level[] = [];
  readonly layers: Layer[] = [];
  readonly plans: LayerPlan[] = [];
  readonly #job: Job;
  readonly #isNew: boolean;
  readonly #pngNames = new Map<Owner, Region>();
  #regions: Region[];
  #bytesLeft: number;
  /** What `#bytesLeft` comes from, in words. */
  readonly inflationLimit: string;
  /** By the name of a file or an entry: the limit that kept something in it closed, in words. */
  readonly heldBack = new Map<string, string>();
  entryCount = 0;
  deepest: Source;

  constructor(file: Source, isNew: boolean, job: Job) {
    this.#job = job;
    this.#isNew = isNew;
    this.deepest = file;
    this.#regions = [{ name: "", offset: 0, length: file.size }];
    const { limits, scratch, memoryBytes } = job;
    const bounds: [bytes: number, cause: string][] = [
      [limits.maxExpandedBytes, "the maxExpandedBytes limit"],
      [expansionAllowance(limits, file.size), "the maxExpansionRatio limit"],
      [ALWAYS_WORTHWHILE_BYTES + WORTHWHILE_RATIO * file.size, "the limit on what is worth inflating"],
      [scratch.canSpill ? Infinity : Math.max(memoryBytes / 2, IN_MEMORY_RATIO * file.size), "the memory limit"],
    ];
    [this.#bytesLeft, this.inflationLimit] = bounds.reduce((least, bound) => bound[0] < least[0] ? bound : least);
    this.#stopAtDepthLimit();
  }

  get isDone(): boolean {
    return this.#regions.length === 0;
  }

  /** Starts the next level, and gives what may be in it. */
  async scan(listsMembers: boolean): Promise<{ level: Level; finds: Find[] }> {
    const level: Level = { layer: this.deepest, units: [], parts: new Map(), members: [] };
    const finds: Find[] = [];
    const onMember = (member: Region) => level.members.push(new Part(member.name, member, false, member.length));
    for (const region of this.#regions) {
      for (const find of scan(level.layer, region, this.#job.limits, listsMembers ? onMember : undefined)) {
        finds.push(find);
      }
      await this.#job.pool.breathe();
    }
    this.levels.push(level);
    this.#regions = [];
    return { level, finds };
  }

  /** Turns finds into units and parts. One in `unchanged` stays closed, with all that lies in it. */
  async open(level: Level, finds: Find[], unchanged: Set<Find>): Promise<void> {
    let end = 0;
    for (const find of finds) {
      if (find.offset < end) continue;
      const unit = unchanged.has(find) ? undefined : await this.#openFind(level, find);
      if (unit) level.units.push(unit);
      if (unit || unchanged.has(find)) end = endOf(unit ?? find);
    }
  }

  /** Inflates those of the parts that are deflated, as far as the limits allow. */
  async inflate(level: Level, parts: Part[]): Promise<void> {
    const wanted = parts.filter((part) => part.isDeflated && !part.text && !part.keptBecause);
    const allowed = wanted.filter((part) => this.#spend(part.plainBytes) || void (part.keptBecause = "limit"));
    const streams = allowed.map((part) => ({ compressed: part, plainBytes: part.plainBytes }));
    const texts = await inflateSized(level.layer, streams, { keepsParse: !this.#isNew, job: this.#job });
    allowed.forEach((part, index) => (part.text = texts[index]) ?? (part.keptBecause = "damaged"));
  }

  /** Builds the next layer, in which the changed parts that have a text are inflated. */
  close(level: Level, lenders: Lender[]): void {
    const isOpened = (part: Part) => !part.twin && !part.keptBecause;
    const units = level.units.filter((unit) => unit.kind !== "stream" || isOpened(level.parts.get(unit)!));
    for (const unit of units) {
      for (const member of unit.kind === "zip" ? unit.members : []) {
        const part = level.parts.get(member)!;
        if (isOpened(part)) member.text = part.text;
      }
    }
    if (units.length + lenders.length > 0) this.plans.push({ units, lenders });
    if (units.length === 0) return;
    const layer = this.deepest = new Layer(level.layer, units, this.#job.scratch, {
      isNew: this.#isNew,
      listsBodies: true,
    });
    this.layers.push(layer);
    for (const { owner, offset, length, text } of layer.bodies) {
      const part = owner && level.parts.get(owner);
      const png = owner && this.#pngNames.get(owner);
      if (png) this.#regions.push({ ...png, offset: offset + png.offset });
      else if (part && (text || (isOpened(part) && "record" in owner && isStored(owner.record)))) {
        this.#regions.push({ name: part.name, offset, length });
      }
    }
    this.#stopAtDepthLimit();
  }

  #stopAtDepthLimit(): void {
    if (this.levels.length < Math.min(this.#job.limits.maxDepth, 255)) return;
    for (const { name, offset, length } of this.#regions.splice(0)) {
      const holdsMore = startsLikeContainer(new SliceSource(this.deepest, offset, length)) || /IDAT$|fdAT$/.test(name);
      if (holdsMore) this.heldBack.set(name, "the maxDepth limit");
    }
  }

  #spend(bytes: number): boolean {
    if (bytes > this.#bytesLeft) return false;
    this.#bytesLeft -= bytes;
    return true;
  }

  #spendEntries(count: number, { name }: Find): boolean {
    this.entryCount += count;
    if (this.entryCount > this.#job.limits.maxEntries) this.heldBack.set(name, "the maxEntries limit");
    return this.entryCount <= this.#job.limits.maxEntries;
  }

  async #openFind(level: Level, find: Find): Promise<Unit | undefined> {
    if (find.kind === "stream") return this.#spendEntries(1, find) ? await this.#openStream(level, find) : undefined;
    if (find.kind === "png") return this.#openPng(level, find);
    const { directory } = find;
    if (!this.#spendEntries(directory.records.length, find)) return undefined;
    const zip = layOutZip(level.layer, find.offset, directory);
    for (const member of zip.members) {
      const { record, data } = member;
      const name = joinNames(find.name, entryName(directory.bytes, record));
      level.parts.set(member, new Part(name, data, isDeflated(record), record.size, record.crc32));
    }
    return zip.members.length > 0 ? { kind: "zip", ...zip } : undefined;
  }

  #openPng({ layer }: Level, find: Find): Unit | undefined {
    const offset = find.offset + PNG_SIGNATURE.length;
    const { runs, end } = readChunkRuns(layer, { offset, length: endOf(find) - offset }, true);
    if (
      runs.length === 0 || runs.some(({ data }) => data.length > MAX_CHUNKS_PER_RUN) ||
      !this.#spendEntries(runs.length, find)
    ) return undefined;
    for (const run of runs) {
      const start = zlibOffsetIn(layer, run);
      const length = run.data.reduce((sum, { length }) => sum + length, 0);
      const name = joinNames(find.name, chunkTypeName(run.type));
      if (start !== undefined) this.#pngNames.set(run, { name, offset: start, length: length - start });
    }
    return { kind: "png", offset, length: end - offset, runs };
  }

  async #openStream(level: Level, find: Find & { kind: "stream" }): Promise<StreamUnit | undefined> {
    const offset = find.offset + find.headerBytes;
    const rest = new SliceSource(level.layer, offset, endOf(find) - offset);
    const job = this.#job;
    const mayGrow = (bytes: number) => {
      job.progress("scan", offset, level.layer.size);
      if (bytes > this.#bytesLeft) this.heldBack.set(find.name, this.inflationLimit);
      return this.#spend(bytes);
    };
    const text = await inflateStream(rest, mayGrow, { keepsParse: !this.#isNew, job });
    if (!text) return undefined;
    const length = text.compressedBytes;
    if (find.wrapper === "none" && length < Math.min(CONVINCING_RAW_BYTES, rest.size - RAW_TRAILING_BYTES)) {
      return undefined;
    }
    const trailer = await this.#hasTrailer(rest, text, find.wrapper) ? find.wrapper : "none";
    const unit: StreamUnit = { kind: "stream", offset, length: length + TRAILER_BYTES[trailer], trailer, text };
    level.parts.set(unit, Object.assign(new Part(find.name, { offset, length }, true, text.size), { text }));
    return unit;
  }

  /** Whether the stream's trailer follows from its text. The old file's is never rebuilt, so it only has to be there. */
  async #hasTrailer(rest: Source, text: ParsedStream, wrapper: StreamUnit["trailer"]): Promise<boolean> {
    const stored = readUpTo(rest, text.compressedBytes, TRAILER_BYTES[wrapper]);
    const sum = new TrailerSum(wrapper);
    if (!this.#isNew || wrapper === "none") return stored.length === TRAILER_BYTES[wrapper];
    for (const chunk of chunksOf(text)) {
      sum.update(chunk);
      await this.#job.pool.breathe();
    }
    return equalBytes(stored, sum.trailer());
  }
}
