// A zip archive. Each entry is spelled as its masked headers and its data or text, and the directory as their order.
import { endOf } from "../../../../base/bytes.ts";
import { ByteWriter } from "../../../../io/byte_writer.ts";
import { crc32Of } from "../../../../io/checksums.ts";
import { read } from "../../../../io/source.ts";
import { readRecords } from "../../../../zip/reader.ts";
import { END_RECORD_BYTES, METHOD_DEFLATE64 } from "../../../../zip/records.ts";
import { DEFLATE64_REVISION } from "../../wire/deflate64.ts";
import { DESCRIPTOR_BYTES, DESCRIPTOR_SHIFT, type EntryMode, STARTS_ARCHIVE, Tag } from "../../wire/items.ts";
import { PlanField, UnitKind } from "../../wire/plans.ts";
import type { Layer, Unit } from "../common/layer.ts";
import { oldFileLacks, type PlanReader, type PlanWriter } from "../common/plan.ts";
import type { Transform } from "../common/transform.ts";
import { zipFolders } from "./fold.ts";
import { xorEndRecord, ZipFrames } from "./frames.ts";
import { isSmallMode, layOutZip, modeOf, type ZipLayout, type ZipMember } from "./layout.ts";

export class ZipUnit implements Unit {
  readonly kind: UnitKind;
  readonly revision?: number;
  readonly offset: number;
  readonly length: number;

  constructor(readonly zip: ZipLayout) {
    const hasDeflate64 = zip.members.some(({ text }) => text?.isDeflate64);
    this.kind = hasDeflate64 ? UnitKind.ZipWithDeflate64 : UnitKind.Zip;
    if (hasDeflate64) this.revision = DEFLATE64_REVISION;
    this.offset = zip.offset;
    this.length = zip.length;
  }

  writePlan(plan: PlanWriter): void {
    const { directory, members } = this.zip;
    plan.number(PlanField.DirectoryGap, directory.offset - this.offset);
    plan.number(PlanField.DirectoryBytes, directory.length);
    plan.signed(PlanField.Shift, directory.shift - this.offset);
    const runs = inflatedRuns(members);
    plan.number(PlanField.Count, runs.length / 2);
    for (let at = 0; at < runs.length; at += 2) {
      plan.number(PlanField.KeptRun, runs[at]);
      plan.number(PlanField.InflatedRun, runs[at + 1] - 1);
    }
  }

  spell(layer: Layer): void {
    spellEntries(this.zip, layer);
    spellDirectory(this.zip, layer);
    if (this.zip.hasEndRecord) spellEndRecord(this.zip, layer);
  }
}

export const ZIP_TRANSFORM: Transform = {
  kinds: [UnitKind.Zip, UnitKind.ZipWithDeflate64],
  readUnit,
  folders: zipFolders,
};

/** Counts of members that are kept and inflated, in turn. */
function inflatedRuns(members: ZipMember[]): number[] {
  const runs = [0];
  for (const { text } of members) {
    if ((text !== undefined) !== (runs.length % 2 === 0)) runs.push(0);
    runs[runs.length - 1]++;
  }
  return runs.slice(0, runs.length & ~1);
}

function readUnit(kind: UnitKind, start: number, plan: PlanReader): Unit {
  const offset = start + plan.number(PlanField.DirectoryGap);
  const length = plan.number(PlanField.DirectoryBytes);
  const place = { offset, length, shift: start + plan.signed(PlanField.Shift) };
  const zip = layOutZip(plan.layer, start, { ...place, ...readRecords(plan.layer, place, plan.limits) });
  if (zip.members.length === 0 || zip.members[0].record.headerOffset < place.shift) throw oldFileLacks("an archive");
  let end = 0;
  for (let left = plan.number(PlanField.Count); left > 0; left--) {
    const first = end + plan.number(PlanField.KeptRun);
    end = first + plan.number(PlanField.InflatedRun) + 1;
    if (end > zip.members.length) throw oldFileLacks("an entry");
    for (const member of zip.members.slice(first, end)) {
      const isDeflate64 = kind === UnitKind.ZipWithDeflate64 && member.record.method === METHOD_DEFLATE64;
      plan.streams.push({ compressed: member.data, plainBytes: member.record.size, isDeflate64, holder: member });
    }
  }
  return new ZipUnit(zip);
}

function spellEntries({ directory, members }: ZipLayout, layer: Layer): void {
  const frames = new ZipFrames();
  const headers = new ByteWriter();
  for (const member of members) {
    const { record, data, descriptor, text } = member;
    const mode = modeOf(member);
    const offset = record.headerOffset - directory.shift;
    const bodyBytes = text?.size ?? data.length;
    const isFirst = member === members[0];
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
    const facts = { mode, bodyBytes, crc32: crcOf(member, mode, layer), compressedBytes: data.length, offset };
    frames.mask(local, central, facts, layer.frame);
    layer.addFrame(Tag.ZipEntry);
    layer.addBody(data, member);
    layer.parentEnd = endOf(data) + DESCRIPTOR_BYTES[descriptor];
  }
}

/** An old layer takes its entries' stated CRCs on trust, which spares the applier from computing them. */
function crcOf({ record, data, text }: ZipMember, mode: EntryMode, { isNew, parent }: Layer): number {
  if (!isNew || !isSmallMode(mode)) return record.crc32;
  return text ? crc32Of(text) : crc32Of(parent, data.offset, data.length);
}

/** Runs of the members' records. Each says how far it starts from the last one's end, and its count, or 0 for all that are left. */
function spellDirectory({ directory, members }: ZipLayout, layer: Layer): void {
  const { records } = directory;
  const ordinals = new Int32Array(records.length).fill(-1);
  for (const [ordinal, { index }] of members.entries()) ordinals[index] = ordinal;
  let expected = 0;
  for (let index = 0; index < records.length;) {
    const first = ordinals[index];
    const start = directory.offset + records[index].recordOffset;
    let count = 1;
    while (first >= 0 && ordinals[index + count] === first + count) count++;
    index += count;
    if (first < 0) continue;
    layer.addRawUpTo(start);
    layer.frame.signedVarint(first - expected).varint(first + count === members.length ? 0 : count);
    layer.addFrame(Tag.ZipDirectory);
    layer.parentEnd = directory.offset + records[index - 1].recordOffset + records[index - 1].recordBytes;
    expected = first + count;
  }
  layer.addRawUpTo(endOf(directory));
}

function spellEndRecord({ directory, members }: ZipLayout, layer: Layer): void {
  const record = read(layer.parent, endOf(directory), END_RECORD_BYTES);
  const memberBytes = members.reduce((sum, { record }) => sum + record.recordBytes, 0);
  xorEndRecord(record, members.length, memberBytes, Math.max(0, endOf(directory) - memberBytes - directory.shift));
  layer.frame.bytes(record);
  layer.addFrame(Tag.ZipEnd);
}
