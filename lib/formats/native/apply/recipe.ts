// The recipe tells the applier how to open up the old file, so that it needs none of the scanner's judgement.
import { concat, endOf } from "../../../base/bytes.ts";
import { corrupt } from "../../../base/errors.ts";
import { checkLimit, expansionAllowance } from "../../../base/limits.ts";
import { readChunkRuns } from "../../../containers/png.ts";
import { inflateSized, type ParsedStream, type SizedStream } from "../../../deflate/inflate/parsed_stream.ts";
import { TRAILER_BYTES } from "../../../deflate/wrappers/trailer.ts";
import { ByteWriter } from "../../../io/byte_writer.ts";
import type { Cursor } from "../../../io/cursor.ts";
import { checkInside, JoinedSource, type Source } from "../../../io/source.ts";
import type { Job } from "../../../pool/job.ts";
import { readRecords } from "../../../zip/reader.ts";
import { ModelRun, tableBits } from "../coders/common/model_run.ts";
import { Layer, type Unit, type ZipUnit } from "../transforms/common/layer.ts";
import { layOutZip } from "../transforms/zip/layout.ts";
import { needsNewerRelease } from "../wire/header.ts";
import { TRAILERS } from "../wire/items.ts";

/** An unchanged stream that new content draws on. It stays compressed in its layer, and its text goes after the last. */
export interface Lender {
  offset: number;
  text: ParsedStream;
}

/** What is done to one layer of the old file. */
export interface LayerPlan {
  units: Unit[];
  lenders: Lender[];
}

enum Field {
  Count,
  Kind,
  Gap,
  CompressedBytes,
  PlainBytes,
  DirectoryGap,
  DirectoryBytes,
  Shift,
  KeptRun = 9,
  InflatedRun,
}

/** The kinds below these are streams, numbered as their trailers are. */
const ZIP_KIND = 3;
const PNG_KIND = 4;
const MAX_BUCKET_BITS = 14;
const MAX_NUMBER_BYTES = 150;
/** No container packs streams closer than zlib's wrapper does. Each takes hundreds of bytes to list before it is tried. */
const MIN_STREAM_SPACING_BYTES = 8;

/** The old bytes that controls address: the deepest layer, then the lenders' texts. */
export function joinOldBytes(deepest: Source, plans: LayerPlan[]): Source {
  const joined = new JoinedSource().append(deepest);
  const lenders = plans.flatMap((plan) => plan.lenders);
  for (const { text } of lenders) joined.append(text);
  return lenders.length > 0 ? joined : deepest;
}

/** The payload of the recipe's record. Each layer's plan is coded apart, since it can only be read once that is built. */
export function encodeRecipe(plans: LayerPlan[]): Uint8Array {
  return concat(plans.map((plan) => {
    const numbers = spell(plan);
    const run = openRun(MAX_NUMBER_BYTES * numbers.length, numbers.length);
    for (const [field, value] of numbers) {
      if (field === Field.Shift) run.signed(field, value);
      else run.arena.kernels.codeNumber(field, value);
    }
    const bytes = run.finish();
    return new ByteWriter().varint(numbers.length).varint(bytes.length).bytes(bytes).view();
  }));
}

function openRun(bytes: Uint8Array | number, count: number): ModelRun {
  return new ModelRun(bytes, tableBits(16 * count, MAX_BUCKET_BITS));
}

function spell({ units, lenders }: LayerPlan): [Field, number][] {
  const numbers: [Field, number][] = [[Field.Count, units.length]];
  const sizes = (text: ParsedStream) =>
    numbers.push([Field.CompressedBytes, text.compressedBytes], [Field.PlainBytes, text.size]);
  let end = 0;
  for (const unit of units) {
    const kind = unit.kind === "stream" ? TRAILERS.indexOf(unit.trailer) : unit.kind === "zip" ? ZIP_KIND : PNG_KIND;
    numbers.push([Field.Kind, kind], [Field.Gap, unit.offset - end]);
    if (unit.kind === "stream") sizes(unit.text);
    else if (unit.kind === "png") numbers.push([Field.CompressedBytes, unit.length]);
    else {
      const { offset, length, shift } = unit.directory;
      const runs = inflatedRuns(unit);
      numbers.push([Field.DirectoryGap, offset - unit.offset], [Field.DirectoryBytes, length], [
        Field.Shift,
        shift - unit.offset,
      ]);
      numbers.push([Field.Count, runs.length / 2]);
      runs.forEach((count, index) =>
        numbers.push(index % 2 === 0 ? [Field.KeptRun, count] : [Field.InflatedRun, count - 1])
      );
    }
    end = endOf(unit);
  }
  numbers.push([Field.Count, lenders.length]);
  end = 0;
  for (const { offset, text } of lenders) {
    numbers.push([Field.Gap, offset - end]);
    sizes(text);
    end = offset + text.compressedBytes;
  }
  return numbers;
}

/** Counts of members that are kept and inflated, in turn. */
function inflatedRuns({ members }: ZipUnit): number[] {
  const runs = [0];
  for (const { text } of members) {
    if ((text !== undefined) !== (runs.length % 2 === 0)) runs.push(0);
    runs[runs.length - 1]++;
  }
  return runs.slice(0, runs.length & ~1);
}

/** Opens up the old file as the recipe says, and gives the bytes that controls address. */
export async function followRecipe(payload: Cursor, oldFile: Source, job: Job): Promise<Source> {
  const plans: LayerPlan[] = [];
  let layer = oldFile;
  let expandedBytes = 0;
  while (payload.remaining > 0) {
    checkLimit(job.limits, "maxDepth", plans.length + 1, "the depth of the old file");
    const count = payload.varint();
    checkLimit(job.limits, "maxEntries", Math.floor(count / 8), "the number of old streams");
    const { plan, streams } = new PlanReader(layer, openRun(payload.bytes(payload.varint()), count), count, job).read();
    for (const { plainBytes } of streams) expandedBytes += plainBytes;
    checkExpansion(expandedBytes, oldFile.size, job);
    const texts = await inflateSized(layer, streams, { keepsParse: true, job });
    streams.forEach(({ holder }, index) =>
      holder.text = texts[index] ?? fail("an old stream does not inflate as the patch says")
    );
    if (plan.units.length > 0) layer = new Layer(layer, plan.units, job.scratch, { isNew: false, listsBodies: false });
    plans.push({ units: [], lenders: plan.lenders });
  }
  return joinOldBytes(layer, plans);
}

/** Refuses more inflated bytes than a file of this size may have. */
export function checkExpansion(expandedBytes: number, fileBytes: number, { limits }: Job): void {
  if (expandedBytes <= expansionAllowance(limits, fileBytes)) return;
  checkLimit(limits, "maxExpandedBytes", expandedBytes, "the size of the inflated content");
  checkLimit(
    limits,
    "maxExpansionRatio",
    Math.ceil(expandedBytes / Math.max(fileBytes, 1)),
    "the ratio of inflated content",
  );
}

function fail(message: string): never {
  throw corrupt(message);
}

/** Reads one layer's plan. Its texts are left for the caller to fill in. */
class PlanReader {
  readonly #streams: (SizedStream & { holder: { text?: ParsedStream } })[] = [];
  #end = 0;

  constructor(readonly layer: Source, readonly run: ModelRun, private numbersLeft: number, readonly job: Job) {}

  read() {
    const plan: LayerPlan = { units: [], lenders: [] };
    for (let left = this.#number(Field.Count); left > 0; left--) {
      const unit = this.#unit(this.#number(Field.Kind), this.#end + this.#number(Field.Gap));
      checkInside(this.layer, unit.offset, unit.length);
      plan.units.push(unit);
      this.#end = endOf(unit);
    }
    this.#end = 0;
    for (let left = this.#number(Field.Count); left > 0; left--) {
      const lender = { offset: this.#end + this.#number(Field.Gap) } as Lender;
      this.#end = lender.offset + this.#stream(lender.offset, lender);
      plan.lenders.push(lender);
    }
    return { plan, streams: this.#streams };
  }

  #unit(kind: number, offset: number): Unit {
    if (kind === ZIP_KIND) return this.#zip(offset);
    if (kind === PNG_KIND) {
      const range = { offset, length: this.#number(Field.CompressedBytes) };
      const { runs, end } = readChunkRuns(this.layer, range, false);
      return end === endOf(range) && runs.length > 0
        ? { kind: "png", ...range, runs }
        : fail("the old file lacks a PNG that the patch names");
    }
    if (kind >= TRAILERS.length) throw needsNewerRelease(`a container of kind ${kind}`);
    const unit = { kind: "stream", offset, trailer: TRAILERS[kind] } as Unit & { kind: "stream" };
    unit.length = this.#stream(offset, unit) + TRAILER_BYTES[unit.trailer];
    return unit;
  }

  #zip(start: number): ZipUnit {
    const offset = start + this.#number(Field.DirectoryGap);
    const length = this.#number(Field.DirectoryBytes);
    const place = { offset, length, shift: start + this.run.signed(Field.Shift, 0) };
    const zip = layOutZip(this.layer, start, { ...place, ...readRecords(this.layer, place, this.job.limits) });
    if (zip.members.length === 0 || zip.members[0].record.headerOffset < place.shift) {
      fail("the old file lacks an archive that the patch names");
    }
    let index = 0;
    for (let left = this.#number(Field.Count); left > 0; left--) {
      index += this.#number(Field.KeptRun);
      for (const end = index + this.#number(Field.InflatedRun) + 1; index < end; index++) {
        const member = zip.members[index] ?? fail("the old file lacks an entry that the patch names");
        this.#streams.push({ compressed: member.data, plainBytes: member.record.size, holder: member });
      }
    }
    return { kind: "zip", ...zip };
  }

  /** Returns the stream's compressed size. */
  #stream(offset: number, holder: { text?: ParsedStream }): number {
    const compressed = { offset, length: this.#number(Field.CompressedBytes) };
    const isCrowded = this.#streams.length * MIN_STREAM_SPACING_BYTES > this.layer.size;
    checkLimit(this.job.limits, "maxEntries", this.#streams.length + 1, "the number of old streams");
    if (isCrowded || compressed.length === 0 || endOf(compressed) > this.layer.size) {
      fail("the old file lacks a stream that the patch names");
    }
    this.#streams.push({ compressed, plainBytes: this.#number(Field.PlainBytes), holder });
    return compressed.length;
  }

  #number(field: Field): number {
    if (this.numbersLeft-- <= 0) fail("the patch's recipe is longer than it says");
    return this.run.arena.kernels.codeNumber(field, 0);
  }
}
