import { ascii, startsWith } from "../../base/bytes.ts";
import { corrupt, truncated, unsupported } from "../../base/errors.ts";
import { ByteWriter } from "../../io/byte_writer.ts";
import type { StreamReader } from "../../io/stream_reader.ts";
import { MAGICS } from "../common/format.ts";
import { lengthAt, NUMBER_BYTES, type Sections, writeNumber } from "./control.ts";
import { readEndsleyHeader } from "./endsley.ts";

export type Codec = "bzip2" | "brotli";

/** Three compressed sections, one after the other. The extras run to the end of the patch. */
export interface SectionsHeader {
  layout: "BSDIFF40" | "BSDF2";
  newBytes: number;
  codecs: Sections<Codec>;
  controlBytes: number;
  differenceBytes: number;
}

export interface EndsleyHeader {
  layout: "ENDSLEY/BSDIFF43";
  newBytes: number;
  /** Endsley's own program packs all that follows the header. archive-patcher does not. */
  codec?: Codec;
}

export type BsdiffHeader = SectionsHeader | EndsleyHeader;

type Sizes = Omit<SectionsHeader, "layout" | "codecs">;

const MAGIC_BYTES = 8;
const CODEC_IDS: Record<Codec, number> = { bzip2: 1, brotli: 2 };
const BZIP2_MAGIC = ascii("BZh");

export async function readBsdiffHeader(patch: StreamReader): Promise<BsdiffHeader> {
  const magic = await patch.peek(MAGIC_BYTES);
  if (magic.length < MAGIC_BYTES) throw truncated("the patch");
  if (startsWith(MAGICS.endsley, magic)) {
    const newBytes = await readEndsleyHeader(patch);
    const head = await patch.peek(NUMBER_BYTES);
    // As a control's length, the start of a bzip2 stream would be over 2^56.
    const isPacked = startsWith(head, BZIP2_MAGIC) && head[NUMBER_BYTES - 1] > 0;
    return { layout: "ENDSLEY/BSDIFF43", newBytes, codec: isPacked ? "bzip2" : undefined };
  }
  const isBsdf2 = startsWith(magic, MAGICS.bsdf2);
  if (!isBsdf2 && !startsWith(magic, MAGICS.bsdiff40)) throw corrupt("the patch's delta is in no known bsdiff layout");
  const [controls, differences, extras] = Array.from(
    magic.subarray(MAGICS.bsdf2.length),
    (id): Codec => isBsdf2 ? codecOf(id) : "bzip2",
  );
  const numbers = (await patch.read(MAGIC_BYTES + 3 * NUMBER_BYTES)).subarray(MAGIC_BYTES);
  return {
    layout: isBsdf2 ? "BSDF2" : "BSDIFF40",
    codecs: { controls, differences, extras },
    controlBytes: lengthAt(numbers, 0),
    differenceBytes: lengthAt(numbers, NUMBER_BYTES),
    newBytes: lengthAt(numbers, 2 * NUMBER_BYTES),
  };
}

export function bsdf2Header({ codecs, ...sizes }: Omit<SectionsHeader, "layout">): Uint8Array {
  const header = new ByteWriter().bytes(MAGICS.bsdf2);
  for (const codec of [codecs.controls, codecs.differences, codecs.extras]) header.u8(CODEC_IDS[codec]);
  return writeSizes(header, sizes).view();
}

export function bsdiff40Header(sizes: Sizes): Uint8Array {
  return writeSizes(new ByteWriter().bytes(MAGICS.bsdiff40), sizes).view();
}

function writeSizes(header: ByteWriter, { controlBytes, differenceBytes, newBytes }: Sizes): ByteWriter {
  return [controlBytes, differenceBytes, newBytes].reduce(writeNumber, header);
}

function codecOf(id: number): Codec {
  const codec = (Object.keys(CODEC_IDS) as Codec[]).find((name) => CODEC_IDS[name] === id);
  if (!codec) throw unsupported(`the patch uses BSDF2 codec ${id}; only 1 (bzip2) and 2 (brotli) are supported`);
  return codec;
}
