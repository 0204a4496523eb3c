import { endOf } from "../../../../base/bytes.ts";
import { type AddressMap, NO_PARAMETERS, type Region } from "../../../../code/machine/common/region.ts";
import { ModelRun } from "../../coders/common/model_run.ts";
import {
  distanceField,
  MAX_ROUNDNESS,
  noteShift,
  PARAMETERS_BY_KIND,
  RECENT_SHIFTS,
  ReferenceField,
  REFERENCES_BUCKET_BITS,
} from "../../wire/references.ts";
import type { ReferencePlan } from "../common/project.ts";

/** No number takes more than 150 bytes, however badly it is predicted. */
const MAX_REGION_BYTES = 24 * 150;
const MAX_STEP_BYTES = 300;
/** About what it costs to code a shift from another than the last. */
const OTHER_WAY_BITS = 3;

/** The payload of a references record. */
export function encodePlan(plan: ReferencePlan): Uint8Array {
  return new PlanEncoder(plan).encode();
}

class PlanEncoder {
  readonly #plan: ReferencePlan;
  readonly #run: ModelRun;
  readonly #parameters = { ...NO_PARAMETERS };
  #slide = 0;
  #end = 0;

  constructor(plan: ReferencePlan) {
    let maxBytes = MAX_REGION_BYTES * (1 + plan.newRegions.length);
    for (const { regions, map } of plan.images) {
      maxBytes += MAX_REGION_BYTES * (1 + regions.length) + MAX_STEP_BYTES * map.starts.length;
    }
    this.#plan = plan;
    this.#run = new ModelRun(maxBytes, REFERENCES_BUCKET_BITS);
  }

  encode(): Uint8Array {
    const { images, newRegions } = this.#plan;
    this.#number(ReferenceField.Count, images.length);
    for (const { regions, map } of images) {
      this.#regions(regions);
      this.#map(map);
    }
    this.#end = 0;
    this.#regions(newRegions);
    return this.#run.finish();
  }

  #regions(regions: Region[]): void {
    this.#number(ReferenceField.Count, regions.length);
    for (const region of regions) {
      const slide = region.address - region.offset;
      this.#number(ReferenceField.Kind, region.kind);
      this.#number(ReferenceField.Gap, region.offset - this.#end);
      this.#number(ReferenceField.Length, region.length - 1);
      this.#run.signed(ReferenceField.Parameter, (slide - this.#slide) | 0);
      for (const name of PARAMETERS_BY_KIND[region.kind]) {
        this.#run.signed(ReferenceField.Parameter, (region[name] - this.#parameters[name]) | 0);
        this.#parameters[name] = region[name];
      }
      this.#slide = slide;
      this.#end = endOf(region);
    }
  }

  #map({ starts, shifts }: AddressMap): void {
    const recent = new Array<number>(RECENT_SHIFTS).fill(0);
    const { kernels } = this.#run.arena;
    this.#number(ReferenceField.Count, starts.length);
    for (const [index, start] of starts.entries()) {
      let roundness = MAX_ROUNDNESS;
      while (start % 4 ** roundness !== 0) roundness--;
      const unit = 4 ** roundness;
      const last = index === 0 ? -1 : starts[index - 1];
      kernels.codeSymbol(ReferenceField.Roundness, roundness);
      this.#number(distanceField(roundness), start / unit - Math.floor(last / unit) - 1);
      const way = chooseWay(recent, shifts[index]);
      const change = (shifts[index] - recent[way]) | 0;
      kernels.codeSymbol(ReferenceField.Way, way);
      this.#run.signed(way === 0 ? ReferenceField.Change : ReferenceField.FarChange, change);
      noteShift(recent, way, change);
    }
  }

  #number(field: ReferenceField, value: number): void {
    this.#run.arena.kernels.codeNumber(field, value);
  }
}

function chooseWay(recent: number[], shift: number): number {
  const costs = recent.map((known, way) => 32 - Math.clz32(Math.abs(shift - known)) + (way > 0 ? OTHER_WAY_BITS : 0));
  return costs.indexOf(Math.min(...costs));
}
