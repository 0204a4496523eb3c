// Frozen: the frame of a dex item. kernels/wire/dex.ts has the numbers of its body.
import { endOf } from "../../../base/bytes.ts";
import { corrupt } from "../../../base/errors.ts";
import type { Origin } from "../../../deflate/prediction/hints.ts";
import type { ByteWriter } from "../../../io/byte_writer.ts";
import type { Cursor } from "../../../io/cursor.ts";

export const DEX_REVISION = 2;
/** In one plan. */
export const MAX_DEX_UNITS = 256;

export interface DexFrame {
  openedBytes: number;
  /** Zero for a whole file, or else where the excerpt starts in its file. */
  offset: number;
  /** Every label that is not fresh is below this. */
  labelLimit: number;
  /** Empty, or a byte for each annotation. */
  moves: Uint8Array;
  /** Of the closed file, ascending. Their old offsets count in the old dex files, end to end. */
  origins: Origin[];
}

export function writeDexFrame({ openedBytes, offset, labelLimit, moves, origins }: DexFrame, out: ByteWriter): void {
  out.varint(openedBytes).varint(offset).varint(labelLimit).varint(moves.length).bytes(moves);
  let end = 0;
  let diagonal = 0;
  for (const origin of origins) {
    out.varint(origin.offset - end).varint(2 * (origin.length - 1) + Number(origin.isExact));
    out.signedVarint(origin.oldOffset - origin.offset - diagonal);
    end = endOf(origin);
    diagonal = origin.oldOffset - origin.offset;
  }
}

export function readDexFrame(frame: Cursor): DexFrame {
  const openedBytes = frame.varint();
  const offset = frame.varint();
  const labelLimit = frame.varint();
  const moves = frame.bytes(frame.varint());
  const origins: Origin[] = [];
  let end = 0;
  let diagonal = 0;
  while (frame.remaining > 0) {
    const start = end + frame.varint();
    const packed = frame.varint();
    const length = Math.floor(packed / 2) + 1;
    diagonal += frame.signedVarint();
    origins.push({ offset: start, length, oldOffset: start + diagonal, isExact: packed % 2 === 1 });
    end = start + length;
  }
  return { openedBytes, offset, labelLimit, moves, origins };
}

export function checkDexOrigins({ origins }: DexFrame, dexBytes: number): void {
  const last = origins.at(-1);
  if (last && endOf(last) > dexBytes) throw corrupt("a dex file of the patch has an origin past its end");
}
