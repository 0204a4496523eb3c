import { endOf, equalBytes } from "../../../../base/bytes.ts";
import { Part } from "../../../../containers/part.ts";
import type { StreamFind } from "../../../../containers/scan.ts";
import { inflateStream, type ParsedStream, type PieceSize } from "../../../../deflate/inflate/parsed_stream.ts";
import { TRAILER_BYTES, TrailerSum, type Wrapper } from "../../../../deflate/wrappers/trailer.ts";
import { chunksOf, readUpTo, SliceSource, type Source } from "../../../../io/source.ts";
import type { Job } from "../../../../pool/job.ts";
import type { Opening, Site } from "../common/opener.ts";
import { StreamUnit } from "./transform.ts";

/** Chance makes short raw streams out of many files' first bytes. One counts if it is long, or fills its file. */
const CONVINCING_BYTES = 1024;
const RAW_TRAILING_BYTES = 8;

/** A stream's end is not known until it is inflated, so this inflates it. */
export async function openStream(find: StreamFind, site: Site): Promise<Opening | undefined> {
  const { layer, isNew, job } = site;
  if (!site.spendEntries(1) || !site.spendBytes({ bytes: 0, heldBytes: 0 })) return undefined;
  const offset = find.offset + find.headerBytes;
  const rest = new SliceSource(layer, offset, endOf(find) - offset);
  const mayGrow = (size: PieceSize) => {
    job.progress("scan", offset, layer.size);
    return site.spendBytes(size);
  };
  const text = await inflateStream(rest, mayGrow, { keepsParse: !isNew, job });
  if (!text) return undefined;
  const length = text.compressedBytes;
  const isChance = find.wrapper === "none" && length < Math.min(CONVINCING_BYTES, rest.size - RAW_TRAILING_BYTES);
  if (isChance) return undefined;

  const isEmbedded = find.wrapper === "zlib" && !find.startsFile;
  // The old file's trailer is never rebuilt, so it only has to be there, unless it is what tells the stream from chance.
  const mustBeRight = isNew || (isEmbedded && length < CONVINCING_BYTES);
  const trailer = await hasTrailer(rest, text, find.wrapper, mustBeRight, job) ? find.wrapper : "none";
  if (isEmbedded && length < CONVINCING_BYTES && trailer === "none") return undefined;
  const unit = new StreamUnit(offset, trailer);
  unit.length = length + TRAILER_BYTES[trailer];
  unit.text = text;
  unit.content = { name: find.name };
  const part = new Part(find.name, { offset, length }, true, text.size);
  part.text = text;
  part.isNameless = isEmbedded;
  return { offset, length: unit.length, parts: [part], settle: () => part.isOpened ? unit : undefined };
}

/** Whether the stream has a trailer, and if it `mustBeRight`, one that follows from its text. */
async function hasTrailer(
  rest: Source,
  text: ParsedStream,
  wrapper: Wrapper,
  mustBeRight: boolean,
  job: Job,
): Promise<boolean> {
  const stored = readUpTo(rest, text.compressedBytes, TRAILER_BYTES[wrapper]);
  if (!mustBeRight || wrapper === "none") return stored.length === TRAILER_BYTES[wrapper];
  const sum = new TrailerSum(wrapper);
  for (const chunk of chunksOf(text)) {
    sum.update(chunk);
    await job.pool.breathe();
  }
  return equalBytes(stored, sum.trailer());
}
