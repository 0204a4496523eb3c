import { endOf } from "../../../../base/bytes.ts";
import { corrupt } from "../../../../base/errors.ts";
import {
  type AddressMap,
  type Image,
  makeRegion,
  NO_PARAMETERS,
  type Region,
  spanBytesOf,
} from "../../../../code/machine/common/region.ts";
import type { Cursor } from "../../../../io/cursor.ts";
import { RegionKind } from "../../../../kernels/wire/machine.ts";
import { ModelRun } from "../../coders/common/model_run.ts";
import { needsNewerRelease } from "../../wire/header.ts";
import {
  distanceField,
  isValidRegion,
  MAX_IMAGE_BYTES,
  MAX_REGIONS,
  MAX_ROUNDNESS,
  MAX_STEPS,
  MIN_BYTES_PER_STEP,
  noteShift,
  PARAMETERS_BY_KIND,
  RECENT_SHIFTS,
  ReferenceField,
  REFERENCES_BUCKET_BITS,
} from "../../wire/references.ts";
import type { ReferencePlan } from "../common/project.ts";

const WORD_RANGE = 2 ** 32;

/** Whether the regions lie inside their files is left to those who know the sizes. */
export function decodePlan(payload: Cursor): ReferencePlan {
  return new PlanDecoder(payload.bytes(payload.remaining)).decode();
}

export function checkInsideOld({ images }: ReferencePlan, oldSize: number): void {
  check(images.every(({ regions }) => endOf(regions.at(-1)!) <= oldSize), "a region outside the old file");
}

function check(condition: boolean, what: string): void {
  if (!condition) throw corrupt(`the patch's account of machine code has ${what}`);
}

class PlanDecoder {
  readonly #run: ModelRun;
  readonly #parameters = { ...NO_PARAMETERS };
  #slide = 0;
  #end = 0;
  #hashesEnd = 0;
  #regionsLeft = MAX_REGIONS;
  #stepsLeft = MAX_STEPS;

  constructor(bytes: Uint8Array) {
    this.#run = new ModelRun(bytes, REFERENCES_BUCKET_BITS);
  }

  decode(): ReferencePlan {
    const images: Image[] = [];
    for (let left = this.#number(ReferenceField.Count); left > 0; left--) {
      const regions = this.#regions();
      check(regions.length > 0 && spanBytesOf(regions) <= MAX_IMAGE_BYTES, "an image of an impossible size");
      images.push({ regions, map: this.#map(spanBytesOf(regions)) });
    }
    this.#end = 0;
    this.#hashesEnd = 0;
    return { images, newRegions: this.#regions() };
  }

  #regions(): Region[] {
    const count = this.#number(ReferenceField.Count);
    this.#regionsLeft -= count;
    check(this.#regionsLeft >= 0, "too many regions");
    return Array.from({ length: count }, () => this.#region());
  }

  #region(): Region {
    const kind: RegionKind = this.#number(ReferenceField.Kind);
    if (!(kind in RegionKind)) throw needsNewerRelease(`a region of code of kind ${kind}`);
    const offset = this.#end + this.#number(ReferenceField.Gap);
    const length = this.#number(ReferenceField.Length) + 1;
    this.#slide = (this.#slide + this.#change(ReferenceField.Parameter)) >>> 0;
    const region = makeRegion(kind, { offset, length, address: (offset % WORD_RANGE + this.#slide) >>> 0 });
    for (const name of PARAMETERS_BY_KIND[kind]) {
      this.#parameters[name] = (this.#parameters[name] + this.#change(ReferenceField.Parameter)) >>> 0;
      region[name] = this.#parameters[name];
    }
    check(Number.isSafeInteger(endOf(region)) && isValidRegion(region, this.#hashesEnd), "an invalid region");
    this.#end = endOf(region);
    if (kind === RegionKind.PageHashes) this.#hashesEnd = this.#end;
    return region;
  }

  #map(spanBytes: number): AddressMap {
    const count = this.#number(ReferenceField.Count);
    this.#stepsLeft -= count;
    check(this.#stepsLeft >= 0 && count * MIN_BYTES_PER_STEP <= spanBytes, "too long a map");
    const map = { starts: new Uint32Array(count), shifts: new Int32Array(count) };
    const recent = new Array<number>(RECENT_SHIFTS).fill(0);
    const { kernels } = this.#run.arena;
    let last = -1;
    for (let index = 0; index < count; index++) {
      const roundness = kernels.codeSymbol(ReferenceField.Roundness, 0);
      check(roundness <= MAX_ROUNDNESS, "an invalid map");
      const unit = 4 ** roundness;
      last = (Math.floor(last / unit) + 1 + this.#number(distanceField(roundness))) * unit;
      const way = kernels.codeSymbol(ReferenceField.Way, 0);
      check(last < WORD_RANGE && way < RECENT_SHIFTS, "an invalid map");
      noteShift(recent, way, this.#change(way === 0 ? ReferenceField.Change : ReferenceField.FarChange));
      map.starts[index] = last;
      map.shifts[index] = recent[0];
    }
    return map;
  }

  #number(field: ReferenceField): number {
    return this.#run.arena.kernels.codeNumber(field, 0);
  }

  #change(field: ReferenceField): number {
    const change = this.#run.signed(field, 0);
    check(Math.abs(change) < WORD_RANGE, "an impossible number");
    return change;
  }
}
