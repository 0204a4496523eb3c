// Turns the projected bytes that the windows give back into the deepest layer, as they stream by.
import { endOf, type Range } from "../../../../base/bytes.ts";
import { corrupt } from "../../../../base/errors.ts";
import { hashedRangeOf, PageHasher } from "../../../../code/machine/common/page_hashes.ts";
import type { Region } from "../../../../code/machine/common/region.ts";
import { Rewriter } from "../../../../code/machine/common/rewriter.ts";
import { Mode, RegionKind } from "../../../../kernels/wire/machine.ts";

/** A range of the layer, and what to yield for each piece of it. `position` counts from the range's start. */
interface Stretch extends Range {
  pass(piece: Uint8Array, position: number): Iterable<Uint8Array>;
}

/** Each chunk is overwritten by the next. Hashes come last, since they are of the restored code. */
export function restore(chunks: AsyncIterable<Uint8Array>, regions: Region[]): AsyncIterable<Uint8Array> {
  const isHashes = ({ kind }: Region) => kind === RegionKind.PageHashes;
  const rewriter = new Rewriter();
  const references = regions.filter((region) => !isHashes(region)).map((region) => restoring(region, rewriter));
  return passThrough(passThrough(chunks, references), hashing(regions.filter(isHashes)));
}

function restoring(region: Region, rewriter: Rewriter): Stretch {
  return {
    ...region,
    pass(piece, position) {
      if (position === 0) rewriter.openRegion(region, Mode.Restore);
      return rewriter.push(piece);
    },
  };
}

/** A generator, so that one region's hashes are held at a time. */
function* hashing(regions: Region[]): Generator<Stretch> {
  for (const region of regions) {
    const hasher = new PageHasher(region);
    yield {
      ...hashedRangeOf(region),
      pass(piece) {
        hasher.update(piece);
        return [piece];
      },
    };
    yield { ...region, pass: (piece, position) => [hasher.xor(piece, position)] };
  }
}

/** The stretches ascend, and none is empty. */
async function* passThrough(
  chunks: AsyncIterable<Uint8Array>,
  stretches: Iterable<Stretch>,
): AsyncGenerator<Uint8Array> {
  const coming = stretches[Symbol.iterator]();
  let stretch: Stretch | undefined = coming.next().value;
  let offset = 0;
  for await (const chunk of chunks) {
    for (const start = offset; offset < start + chunk.length;) {
      const current = stretch && offset >= stretch.offset ? stretch : undefined;
      const stop = current ? endOf(current) : stretch?.offset ?? Infinity;
      const piece = chunk.subarray(offset - start, Math.min(chunk.length, stop - start));
      yield* current ? current.pass(piece, offset - current.offset) : [piece];
      offset += piece.length;
      if (current && offset === stop) stretch = coming.next().value;
    }
  }
  if (stretch) throw corrupt("the patch's account of machine code has a region outside the new file");
}
