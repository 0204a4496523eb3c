import { release } from "../../base/bytes.ts";
import { readUpTo, type Source } from "../../io/source.ts";
import type { Job } from "../../pool/job.ts";
import { Bzip2Joiner, cutIntoBlocks, packBzip2BlockTask, type PlainBlock } from "./bzip2_encoder.ts";

/**
 * Packs a section as one stream, since bspatch stops at the end of the first. It is read in pieces of `pieceBytes`, and
 * each piece ends a block. A task is one block, so that a signal need not wait long.
 */
export async function inBzip2(
  plain: Source,
  pieceBytes: number,
  job: Job,
  advance?: (bytes: number) => void,
): Promise<Source> {
  const packed = job.scratch.spool();
  const joiner = new Bzip2Joiner();
  const pack = (block: PlainBlock) => job.pool.run(packBzip2BlockTask, block);
  for await (const block of job.pool.map(blocksOf(plain, pieceBytes), pack)) {
    await packed.write(joiner.append(block));
    advance?.(block.plainBytes);
  }
  await packed.write(joiner.finish());
  return packed;
}

function* blocksOf(plain: Source, pieceBytes: number): Generator<PlainBlock> {
  for (let offset = 0; offset < plain.size; offset += pieceBytes) {
    const piece = readUpTo(plain, offset, pieceBytes);
    yield* cutIntoBlocks(piece);
    release(piece);
  }
}
