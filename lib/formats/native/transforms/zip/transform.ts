// A zip archive. Each entry is spelled as its masked headers and its data or text, and the directory as their order.
import { endOf } from "../../../../base/bytes.ts";
import { checkLimit } from "../../../../base/limits.ts";
import { ByteWriter } from "../../../../io/byte_writer.ts";
import { crc32Of } from "../../../../io/checksums.ts";
import { read, type Source } from "../../../../io/source.ts";
import { END_RECORD_BYTES, METHOD_DEFLATE64 } from "../../../../zip/records.ts";
import { DEFLATE64_REVISION } from "../../wire/deflate64.ts";
import { DESCRIPTOR_BYTES, DESCRIPTOR_SHIFT, type EntryMode, STARTS_ARCHIVE, Tag } from "../../wire/items.ts";
import { PlanField, UnitKind } from "../../wire/plans.ts";
import type { BodyFacts, Layer, Unit } from "../common/layer.ts";
import { oldFileLacks, type PlanReader, type PlanWriter } from "../common/plan.ts";
import type { Transform } from "../common/transform.ts";
import { zipFolders } from "./fold.ts";
import { xorEndRecord, ZipFrames } from "./frames.ts";
import { isSmallMode, modeOf, ZipLayout, type ZipMember } from "./layout.ts";

export class ZipUnit implements Unit {
  readonly kind: UnitKind;
  readonly revision?: number;
  readonly offset: number;
  readonly length: number;

  constructor(readonly zip: ZipLayout) {
    const hasDeflate64 = [...zip.bodies.values()].some(({ text }) => text?.isDeflate64);
    this.kind = hasDeflate64 ? UnitKind.ZipWithDeflate64 : UnitKind.Zip;
    if (hasDeflate64) this.revision = DEFLATE64_REVISION;
    this.offset = zip.offset;
    this.length = zip.length;
  }

  writePlan(plan: PlanWriter): void {
    const { directory } = this.zip;
    plan.number(PlanField.DirectoryGap, directory.offset - this.offset);
    plan.number(PlanField.DirectoryBytes, directory.length);
    plan.signed(PlanField.Shift, directory.shift - this.offset);
    const runs = inflatedRuns(this.zip);
    plan.number(PlanField.Count, runs.length / 2);
    for (let at = 0; at < runs.length; at += 2) {
      plan.number(PlanField.KeptRun, runs[at]);
      plan.number(PlanField.InflatedRun, runs[at + 1] - 1);
    }
  }

  spell(layer: Layer): void {
    const recordBytes = spellEntries(this.zip, layer);
    spellDirectory(this.zip, layer);
    if (this.zip.hasEndRecord) spellEndRecord(this.zip, recordBytes, layer);
  }

  release(): void {
    this.zip.release();
  }
}

export const ZIP_TRANSFORM: Transform = {
  readUnit,
  folders: zipFolders,
};

/** Counts of members that are kept and inflated, in turn. */
function inflatedRuns({ memberCount, bodies }: ZipLayout): number[] {
  const runs = [0];
  for (let ordinal = 0; ordinal < memberCount; ordinal++) {
    if ((bodies.get(ordinal)?.text !== undefined) !== (runs.length % 2 === 0)) runs.push(0);
    runs[runs.length - 1]++;
  }
  return runs.slice(0, runs.length & ~1);
}

function readUnit(kind: UnitKind, start: number, plan: PlanReader): Unit {
  const offset = start + plan.number(PlanField.DirectoryGap);
  const length = plan.number(PlanField.DirectoryBytes);
  const place = { offset, length, shift: start + plan.signed(PlanField.Shift) };
  checkLimit(plan.limits, "maxHeaderBytes", length, "the size of the zip directory");
  const zip = new ZipLayout(plan.layer, start, { ...place, bytes: read(plan.layer, offset, length) }, plan.limits);
  if (zip.memberCount === 0 || zip.member(0).record.headerOffset < place.shift) throw oldFileLacks("an archive");
  let end = 0;
  for (let left = plan.number(PlanField.Count); left > 0; left--) {
    const first = end + plan.number(PlanField.KeptRun);
    end = first + plan.number(PlanField.InflatedRun) + 1;
    if (end > zip.memberCount) throw oldFileLacks("an entry");
    for (let ordinal = first; ordinal < end; ordinal++) {
      const { record, data } = zip.member(ordinal);
      const isDeflate64 = kind === UnitKind.ZipWithDeflate64 && record.method === METHOD_DEFLATE64;
      const holder: BodyFacts = { text: undefined };
      zip.bodies.set(ordinal, holder);
      plan.streams.push({ compressed: data, plainBytes: record.size, isDeflate64, holder });
    }
  }
  return new ZipUnit(zip);
}

/** Returns the size of the members' central records. */
function spellEntries(zip: ZipLayout, layer: Layer): number {
  const { directory } = zip;
  const frames = new ZipFrames();
  const headers = new ByteWriter();
  let recordBytes = 0;
  for (let ordinal = 0; ordinal < zip.memberCount; ordinal++) {
    const member = zip.member(ordinal);
    const { record, data, descriptor } = member;
    const body = zip.bodies.get(ordinal);
    const text = body?.text;
    const mode = modeOf(member, text);
    const offset = record.headerOffset - directory.shift;
    const bodyBytes = text?.size ?? data.length;
    const isFirst = ordinal === 0;
    layer.addRawUpTo(record.headerOffset);
    layer.frame.u8(mode | descriptor << DESCRIPTOR_SHIFT | (isFirst ? STARTS_ARCHIVE : 0)).varint(bodyBytes);
    if (isFirst) layer.frame.varint(offset);

    const localBytes = data.offset - record.headerOffset;
    headers.length = 0;
    const both = headers.reserve(localBytes + record.recordBytes);
    const local = both.subarray(0, localBytes);
    const central = both.subarray(localBytes);
    layer.parent.readInto(local, record.headerOffset);
    central.set(directory.bytes.subarray(record.recordOffset, record.recordOffset + record.recordBytes));
    const facts = { mode, bodyBytes, crc32: crcOf(member, text, mode, layer), compressedBytes: data.length, offset };
    frames.mask(local, central, facts, layer.frame);
    layer.addFrame(Tag.ZipEntry);
    layer.addBody(data, body);
    layer.parentEnd = endOf(data) + DESCRIPTOR_BYTES[descriptor];
    recordBytes += record.recordBytes;
  }
  return recordBytes;
}

/** An old layer takes its entries' stated CRCs on trust, which spares the applier from computing them. */
function crcOf(
  { record, data }: ZipMember,
  text: Source | undefined,
  mode: EntryMode,
  { isNew, parent }: Layer,
): number {
  if (!isNew || !isSmallMode(mode)) return record.crc32;
  return text ? crc32Of(text) : crc32Of(parent, data.offset, data.length);
}

/** Runs of the members' records. Each says how far it starts from the last one's end, and its count, or 0 for all that are left. */
function spellDirectory(zip: ZipLayout, layer: Layer): void {
  const { directory, recordCount, memberCount } = zip;
  const ordinals = new Int32Array(recordCount).fill(-1);
  for (let ordinal = 0; ordinal < memberCount; ordinal++) ordinals[zip.indexOf(ordinal)] = ordinal;
  let expected = 0;
  for (let index = 0; index < recordCount;) {
    const first = ordinals[index];
    let count = 1;
    while (first >= 0 && ordinals[index + count] === first + count) count++;
    index += count;
    if (first < 0) continue;
    layer.addRawUpTo(directory.offset + zip.member(first).record.recordOffset);
    layer.frame.signedVarint(first - expected).varint(first + count === memberCount ? 0 : count);
    layer.addFrame(Tag.ZipDirectory);
    expected = first + count;
    const last = zip.member(expected - 1).record;
    layer.parentEnd = directory.offset + last.recordOffset + last.recordBytes;
  }
  layer.addRawUpTo(endOf(directory));
}

function spellEndRecord({ directory, memberCount }: ZipLayout, recordBytes: number, layer: Layer): void {
  const record = read(layer.parent, endOf(directory), END_RECORD_BYTES);
  xorEndRecord(record, memberCount, recordBytes, Math.max(0, endOf(directory) - recordBytes - directory.shift));
  layer.frame.bytes(record);
  layer.addFrame(Tag.ZipEnd);
}
