// A dex file. It is spelled in its opened form, in which references are labels.
import { Tag } from "../../wire/items.ts";
import { PlanField } from "../../wire/plans.ts";
import type { Transform } from "../common/transform.ts";
import { foldDex, openOldUnits } from "./apply.ts";
import { DexUnit } from "./unit.ts";

export const DEX_TRANSFORM: Transform = {
  readUnit: (kind, offset, plan) => new DexUnit(kind, offset, plan.number(PlanField.CompressedBytes)),
  prepare: (units, layer, job) => openOldUnits(units as DexUnit[], layer, job),
  folders: (fold) => ({ [Tag.Dex]: (frame) => foldDex(frame, fold) }),
};
