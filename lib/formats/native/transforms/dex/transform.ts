// A dex file. It is spelled in its opened form, in which references are labels. Few patches have one, so the code that
// does the work is loaded on first use.
import type { Cursor } from "../../../../io/cursor.ts";
import { Tag } from "../../wire/items.ts";
import { PlanField, UnitKind } from "../../wire/plans.ts";
import type { Fold, Steps, Transform } from "../common/transform.ts";
import { DexUnit } from "./unit.ts";

export const DEX_TRANSFORM: Transform = {
  kinds: [UnitKind.Dex, UnitKind.DexExcerpt],
  readUnit: (kind, offset, plan) => new DexUnit(kind, offset, plan.number(PlanField.CompressedBytes)),
  async prepare(units, layer, job) {
    const { openOldUnits } = await import("./apply.ts");
    await openOldUnits(units as DexUnit[], layer, job);
  },
  folders: (fold) => ({ [Tag.Dex]: (frame) => loadAndFold(frame, fold) }),
};

async function* loadAndFold(frame: Cursor, fold: Fold): Steps {
  const { foldDex } = await import("./apply.ts");
  yield* foldDex(frame, fold);
}
