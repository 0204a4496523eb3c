// The executables at every depth of a file, with their regions as they lie in its deepest layer.
import { endOf, lastAtOrBefore } from "../../../../base/bytes.ts";
import { KIB } from "../../../../base/limits.ts";
import { hashedRangeOf } from "../../../../code/machine/common/page_hashes.ts";
import { cut, isCode, type Region, spanBytesOf } from "../../../../code/machine/common/region.ts";
import { type Executable, findExecutables } from "../../../../code/machine/executables/find_executables.ts";
import { disjoint } from "../../../../code/machine/executables/regions.ts";
import { joinNames, type Region as NamedRange } from "../../../../containers/scan.ts";
import { isTarHeader, readTar } from "../../../../containers/tar.ts";
import { read, SliceSource, type Source } from "../../../../io/source.ts";
import { RegionKind } from "../../../../kernels/wire/machine.ts";
import type { Job } from "../../../../pool/job.ts";
import type { Layer } from "../../transforms/common/layer.ts";
import { isValidRegion, MAX_IMAGE_BYTES } from "../../wire/references.ts";

/** A smaller program has too few references to pay for its regions. */
const MIN_PROGRAM_BYTES = 4 * KIB;
const TAR_HEADER_BYTES = 512;

/** A file and its layers, from the first below it to the deepest. */
export interface Layered {
  layers: Layer[];
  deepest: Source;
}

/** Its range runs from its first region to the end of its last. */
export interface Program extends Executable {
  name: string;
}

/** They ascend and do not overlap. */
export async function findPrograms({ layers, deepest }: Layered, job: Job): Promise<Program[]> {
  const programs: Program[] = [];
  for (let depth = 0; depth <= layers.length; depth++) {
    const layer = layers[depth]?.parent ?? deepest;
    const files = depth === 0 ? [{ name: "", offset: 0, length: layer.size }] : filesIn(layers[depth - 1]);
    for (const file of files) {
      for (const { name, ...range } of withoutTars(layer, file, job.limits.maxDepth)) {
        for (const { machine, regions } of findExecutables(layer, range)) {
          const below = layers.slice(depth).reduce(regionsBelow, regions);
          const valid = below.filter((region) => isValidRegion(region, 0));
          if (!valid.some(isCode) || spanBytesOf(valid) > MAX_IMAGE_BYTES) continue;
          programs.push({ name, machine, regions: valid, offset: valid[0].offset, length: spanBytesOf(valid) });
        }
      }
      await job.pool.breathe();
    }
  }
  return disjoint(programs, deepest.size);
}

function* filesIn({ bodies }: Layer): Generator<NamedRange> {
  for (const { content, offset, length } of bodies) {
    if (content && !content.range && length >= MIN_PROGRAM_BYTES) yield { name: content.name, offset, length };
  }
}

function* withoutTars(layer: Source, file: NamedRange, depthLeft: number): Generator<NamedRange> {
  if (file.length < MIN_PROGRAM_BYTES) return;
  if (depthLeft <= 0 || !isTarHeader(read(layer, file.offset, TAR_HEADER_BYTES))) return yield file;
  for (const { name, offset, length } of readTar(new SliceSource(layer, file.offset, file.length)).members) {
    yield* withoutTars(
      layer,
      { name: joinNames(file.name, name), offset: file.offset + offset, length },
      depthLeft - 1,
    );
  }
}

/** A changed stream inside a program is opened in the next layer, which cuts the region that holds it in two. */
function regionsBelow(regions: Region[], layer: Layer): Region[] {
  const below = regions.flatMap((region) => {
    const pieces = piecesBelow(region, layer);
    if (region.kind === RegionKind.Data || isCode(region)) return pieces;
    // The other kinds make sense only from their start, and hashes only of the bytes as they are.
    const hashed = hashedRangeOf(region);
    const whole = region.kind === RegionKind.PageHashes
      ? { ...region, offset: hashed.offset, length: endOf(region) - hashed.offset }
      : region;
    return piecesBelow(whole, layer)[0]?.length === whole.length ? pieces : [];
  });
  return disjoint(below, layer.size);
}

/** The parts of a region that pass into `layer` as they are. */
function piecesBelow(region: Region, { bodies }: Layer): Region[] {
  const pieces: Region[] = [];
  const first = Math.max(0, lastAtOrBefore(bodies.length, region.offset, (index) => bodies[index].parentOffset));
  for (let index = first; index < bodies.length && bodies[index].parentOffset < endOf(region); index++) {
    const { parentOffset, offset, length, text } = bodies[index];
    const piece = cut(region, parentOffset, parentOffset + length);
    if (!text && piece.length > 0) pieces.push({ ...piece, offset: offset + piece.offset - parentOffset });
  }
  return pieces;
}
