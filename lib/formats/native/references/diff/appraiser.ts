// Decides how much of a family of programs is worth projecting, and finds its map.
import { equalBytes, NO_BYTES, release } from "../../../../base/bytes.ts";
import { EMPTY_MAP, type Image, type Region, spanBytesOf } from "../../../../code/machine/common/region.ts";
import { Rewriter } from "../../../../code/machine/common/rewriter.ts";
import { MapFinder } from "../../../../code/machine/diff/find_map.ts";
import { survey } from "../../../../code/machine/diff/survey.ts";
import { SHA256_BYTES } from "../../../../io/checksums.ts";
import { Scratch } from "../../../../io/scratch.ts";
import { read, type Source } from "../../../../io/source.ts";
import { RegionKind } from "../../../../kernels/wire/machine.ts";
import type { Job } from "../../../../pool/job.ts";
import { MIN_BYTES_PER_STEP } from "../../wire/references.ts";
import type { Family } from "./families.ts";
import type { Program } from "./programs.ts";

/** A reference is listed on both sides and votes up to twice, and all that may take half the budget. */
const BUDGET_BYTES_PER_REFERENCE = 80;
/** About what a changed reference costs a window when it is not computed: the least that was measured. */
const CHANGED_REFERENCE_BYTES = 0.25;
/** About what the record takes for a region, and for a step of a map. */
const REGION_BYTES = 10;
const STEP_BYTES = 2.5;
/** About what it costs to project only the page hashes, with the controls around them. */
const HASHES_ALONE_BYTES = 64;

/** Projecting these only sends addresses through the map. */
const ONLY_MAPPED = [RegionKind.Data, RegionKind.GoFunctions, RegionKind.Wasm];

/** A new program with the regions of it that are projected, and the old image that it comes from. */
export interface Heir extends Program {
  image: Image;
}

/** Those that an applier has to restore. The others are the same when projected through the empty map. */
export function restoredRegionsOf({ regions }: Program): Region[] {
  return regions.filter(({ kind, lags }) => kind === RegionKind.Table ? lags !== 0 : !ONLY_MAPPED.includes(kind));
}

export class Appraiser {
  readonly #oldSource: Source;
  readonly #newSource: Source;
  readonly #job: Job;
  readonly #rewriter = new Rewriter();
  #mapFinder: MapFinder | undefined;

  constructor(oldSource: Source, newSource: Source, job: Job) {
    this.#oldSource = oldSource;
    this.#newSource = newSource;
    this.#job = job;
  }

  /** All the family's heirs, or none if nothing pays. */
  async appraise({ old, heirs, isUnmoved }: Family): Promise<Heir[]> {
    const hashGain = heirs.reduce((sum, heir) => sum + this.#changedHashBytes(old, heir), 0);
    const image = isUnmoved ? undefined : await this.#imageOf(old, heirs[0], hashGain);
    if (image) return heirs.map((heir) => ({ ...heir, image }));
    if (hashGain <= HASHES_ALONE_BYTES || hashRegionsOf(old).length === 0) return [];
    const hashes = { regions: hashRegionsOf(old), map: EMPTY_MAP };
    return heirs.map((heir) => ({ ...heir, regions: hashRegionsOf(heir), image: hashes }));
  }

  async #imageOf(old: Program, heir: Program, hashGain: number): Promise<Image | undefined> {
    const { scratch, pool, memoryBytes } = this.#job;
    // The job's scratch space frees nothing before the end, which matters only if it is all in memory.
    using inMemory = new Scratch(Infinity);
    const tools = {
      rewriter: this.#rewriter,
      scratch: scratch.canSpill ? scratch : inMemory,
      pool,
      maxReferences: Math.floor(memoryBytes / BUDGET_BYTES_PER_REFERENCE),
    };
    const before = await survey(this.#oldSource, old.regions, tools);
    const after = before && await survey(this.#newSource, heir.regions, tools);
    if (!before || !after) return undefined;
    this.#mapFinder ??= new MapFinder(this.#job);
    const { map, changedCount } = await this.#mapFinder.find(before, after);
    release(before.references);
    release(after.references);

    const { regions } = before;
    const gain = CHANGED_REFERENCE_BYTES * changedCount + hashGain;
    const cost = REGION_BYTES * (regions.length + restoredRegionsOf(heir).length) + STEP_BYTES * map.starts.length;
    return gain > cost && map.starts.length * MIN_BYTES_PER_STEP <= spanBytesOf(regions) ? { regions, map } : undefined;
  }

  #changedHashBytes(old: Program, heir: Program): number {
    const before = hashesOf(this.#oldSource, old);
    const after = hashesOf(this.#newSource, heir);
    let changedBytes = 0;
    for (let at = 0; at < after.length; at += SHA256_BYTES) {
      const end = at + SHA256_BYTES;
      if (!equalBytes(before.subarray(at, end), after.subarray(at, end))) changedBytes += SHA256_BYTES;
    }
    return changedBytes;
  }
}

function hashRegionsOf({ regions }: Program): Region[] {
  return regions.filter(({ kind }) => kind === RegionKind.PageHashes);
}

function hashesOf(source: Source, program: Program): Uint8Array {
  const region = hashRegionsOf(program).at(0);
  return region ? read(source, region.offset, region.length) : NO_BYTES;
}
