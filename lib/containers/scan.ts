// Finds, by content alone, the places in some bytes that may be an archive, an image or a compressed stream.
import { endOf, type Range, startsWith, viewOf } from "../base/bytes.ts";
import { unlessBadData } from "../base/errors.ts";
import { KIB, type Limits } from "../base/limits.ts";
import { startsLikeDex } from "../code/dex/magic.ts";
import { startsLikeDeflate } from "../deflate/inflate/inflate.ts";
import { GZIP_SIGNATURE, gzipHeaderBytes } from "../deflate/wrappers/gzip.ts";
import type { Wrapper } from "../deflate/wrappers/trailer.ts";
import { ZLIB_HEADER_BYTES, zlibHeaderBytes } from "../deflate/wrappers/zlib.ts";
import { readUpTo, SliceSource, type Source } from "../io/source.ts";
import { readZipDirectory, readZipDirectoryAt, type ZipDirectory } from "../zip/reader.ts";
import { LOCAL_SIGNATURE } from "../zip/records.ts";
import { PNG_SIGNATURE } from "./png.ts";
import { findSignatures } from "./signatures.ts";
import { isTarHeader, readTar } from "./tar.ts";

/** Bytes that are a file of their own: the input, an entry, or a stream's text. */
export interface Region extends Range {
  /** The path to it, with `!/` between the levels. Empty for the input. */
  name: string;
}

export type ZipFind = Region & { kind: "zip"; directory: ZipDirectory };

/** Its end is not known until it is inflated, so its range runs to the end of its file. */
export interface StreamFind extends Region {
  kind: "stream";
  wrapper: Wrapper;
  headerBytes: number;
  startsFile: boolean;
}

/** Something that a transform may be able to open. */
export type Find = ZipFind | StreamFind | Region & { kind: "png" } | Region & { kind: "dex" };

const HEAD_BYTES = 512;
/** A false end record can cost a read of the whole file. Chance gives one in 4 GiB. */
const MAX_FALSE_ZIPS = 32;
/** Chance gives one in 16 MiB. A false header can cost a read of 256 KiB. */
const FREE_FALSE_GZIPS = 64;
const BYTES_PER_FALSE_GZIP = 64 * KIB;
/** A shorter file parses as raw deflate by chance too often. */
const MIN_RAW_DEFLATE_BYTES = 32;

export function joinNames(outer: string, inner: string): string {
  return outer && inner ? `${outer}!/${inner}` : outer || inner;
}

/** The finds in a region of `layer`, by offset. They may overlap, and then the earliest that opens is the real one. */
export function scan(
  layer: Source,
  region: Region,
  limits: Limits,
  onTarMember?: (member: Region) => void,
  tarDepth = 0,
): Find[] {
  const file = new SliceSource(layer, region.offset, region.length);
  const head = readUpTo(file, 0, HEAD_BYTES);
  if (tarDepth < limits.maxDepth && isTarHeader(head)) {
    const { members, end } = readTar(file);
    const inner = members.map(({ name, offset, length }) => ({
      name: joinNames(region.name, name),
      offset: region.offset + offset,
      length,
    }));
    if (onTarMember) inner.forEach(onTarMember);
    if (end > 0) {
      return [...inner, regionFrom(region, end)].flatMap((part) =>
        scan(layer, part, limits, onTarMember, tarDepth + 1)
      );
    }
  }
  if (startsWith(head, PNG_SIGNATURE)) return [{ kind: "png", ...region }];
  if (startsLikeDex(head)) return [{ kind: "dex", ...region }];
  const zip = startsLikeZip(head) ? zipEnding(layer, region, limits) : undefined;
  if (zip?.offset === region.offset) return [zip];

  const { gzips, zlibs, zipEnds } = findSignatures(file);
  const finds = [
    ...leadingStreams(layer, head, region),
    ...gzipFinds(file, gzips, region),
    ...zlibs.filter((offset) => offset > 0).map((offset) => embeddedZlib(regionFrom(region, offset), offset)),
    ...zipFinds(file, zipEnds, region, limits),
  ];
  return finds.sort((left, right) => left.offset - right.offset);
}

/** Whether a text with these first bytes is itself something that `scan` opens. */
export function startsLikeContainer(source: Source): boolean {
  const head = readUpTo(source, 0, HEAD_BYTES);
  return isTarHeader(head) || startsWith(head, PNG_SIGNATURE) || startsWith(head, GZIP_SIGNATURE) ||
    startsLikeZip(head);
}

function startsLikeZip(head: Uint8Array): boolean {
  return head.length >= 4 && viewOf(head).getUint32(0, true) === LOCAL_SIGNATURE;
}

/** The archive that ends a region, whatever comes before it. */
export function zipEnding(layer: Source, region: Region, limits: Limits): ZipFind | undefined {
  const directory = unlessBadData(() => readZipDirectory(new SliceSource(layer, region.offset, region.length), limits));
  return directory && zipFind(region, directory);
}

/** What a region may start with, going by headers alone. Raw deflate has none, so it comes last and always. */
export function streamsStarting(layer: Source, region: Region): StreamFind[] {
  const file = new SliceSource(layer, region.offset, region.length);
  const headers = [["gzip", gzipHeaderBytes(file, 0)], ["zlib", zlibHeaderBytes(file, 0)], ["none", 0]] as const;
  return headers.flatMap(([wrapper, headerBytes]) =>
    headerBytes === undefined ? [] : { ...region, kind: "stream", wrapper, headerBytes, startsFile: true }
  );
}

export function regionFrom(region: Region, offset: number): Region {
  return { name: region.name, offset: region.offset + offset, length: region.length - offset };
}

function embeddedZlib({ name, ...range }: Region, offsetInFile: number): StreamFind {
  const label = joinNames(name, `(zlib stream at ${offsetInFile})`);
  return { kind: "stream", wrapper: "zlib", headerBytes: ZLIB_HEADER_BYTES, startsFile: false, name: label, ...range };
}

/** Raw deflate has no header to search for, so it counts only at the start of a file. So does a very short zlib stream. */
function leadingStreams(layer: Source, head: Uint8Array, region: Region): Find[] {
  return streamsStarting(layer, region).filter(({ wrapper, headerBytes }) => {
    const isEligible = wrapper === "zlib" || (wrapper === "none" && head.length >= MIN_RAW_DEFLATE_BYTES);
    return isEligible && startsLikeDeflate(head.subarray(headerBytes));
  });
}

function gzipFinds(file: Source, offsets: number[], region: Region): Find[] {
  const finds: Find[] = [];
  let falseLeft = FREE_FALSE_GZIPS + file.size / BYTES_PER_FALSE_GZIP;
  for (const offset of offsets) {
    const headerBytes = gzipHeaderBytes(file, offset);
    if (headerBytes && startsLikeDeflate(readUpTo(file, offset + headerBytes, HEAD_BYTES))) {
      finds.push({
        kind: "stream",
        wrapper: "gzip",
        headerBytes,
        startsFile: offset === 0,
        ...regionFrom(region, offset),
      });
      continue;
    }
    falseLeft--;
    if (falseLeft < 0) break;
  }
  return finds;
}

/** From the last end record back, since an archive stored in another ends before it. */
function zipFinds(file: Source, endOffsets: number[], region: Region, limits: Limits): Find[] {
  const finds: Find[] = [];
  let falseLeft = MAX_FALSE_ZIPS;
  let taken = Infinity;
  for (const endOffset of endOffsets.toReversed()) {
    if (region.offset + endOffset >= taken) continue;
    const directory = unlessBadData(() => readZipDirectoryAt(file, endOffset, limits));
    const zip = directory && zipFind(region, directory);
    if (zip) {
      finds.push(zip);
      taken = zip.offset;
      continue;
    }
    falseLeft--;
    if (falseLeft < 0) break;
  }
  return finds;
}

/** Undefined for an archive without entries. Changes the records, whose offsets then count from the start of the layer. */
function zipFind(region: Region, directory: ZipDirectory): ZipFind | undefined {
  let start = directory.offset;
  for (const { headerOffset } of directory.records) if (headerOffset >= 0) start = Math.min(start, headerOffset);
  if (start === directory.offset) return undefined;
  for (const record of directory.records) record.headerOffset += region.offset;
  const moved = { ...directory, offset: directory.offset + region.offset, shift: directory.shift + region.offset };
  return { kind: "zip", directory: moved, ...regionFrom(region, start), length: endOf(directory.end) - start };
}
