import { concat } from "../../lib/base/bytes.ts";
import { Bzip2Joiner, cutIntoBlocks, packBzip2Block } from "../../lib/formats/bsdiff/bzip2_encoder.ts";

/** Our encoder, without a pool. */
export function packBzip2(bytes: Uint8Array): Uint8Array {
  const joiner = new Bzip2Joiner();
  const blocks = Array.from(cutIntoBlocks(bytes), (block) => joiner.append(packBzip2Block(block)));
  return concat([...blocks, joiner.finish()]);
}
