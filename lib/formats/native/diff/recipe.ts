import { concat, endOf } from "../../../base/bytes.ts";
import type { Unit } from "../transforms/common/layer.ts";
import type { Lender } from "../transforms/common/old_bytes.ts";
import { PlanWriter } from "../transforms/common/plan.ts";
import { PlanField } from "../wire/plans.ts";

/** What is done to one layer of the old file. */
export interface LayerPlan {
  units: Unit[];
  lenders: Lender[];
}

/** The payload of the recipe's record. Each layer's plan is coded apart, since it can only be read once that is built. */
export function encodeRecipe(plans: LayerPlan[]): Uint8Array {
  return concat(plans.map(({ units, lenders }) => {
    const plan = new PlanWriter();
    writeUnits(units, plan);
    writeLenders(lenders, plan);
    return plan.finish();
  }));
}

/** The payload of the lenders' record. Each round's lenders lie in the old bytes as the rounds before have left them. */
export function encodeLenders(rounds: Lender[][]): Uint8Array {
  return concat(rounds.map((lenders) => {
    const plan = new PlanWriter();
    writeLenders(lenders, plan);
    return plan.finish();
  }));
}

function writeUnits(units: Unit[], plan: PlanWriter): void {
  plan.number(PlanField.Count, units.length);
  let end = 0;
  for (const unit of units) {
    plan.number(PlanField.Kind, unit.kind);
    plan.number(PlanField.Gap, unit.offset - end);
    unit.writePlan(plan);
    end = endOf(unit);
  }
}

function writeLenders(lenders: Lender[], plan: PlanWriter): void {
  plan.number(PlanField.Count, lenders.length);
  let end = 0;
  for (const { offset, text } of lenders) {
    plan.number(PlanField.Gap, offset - end);
    plan.stream(text!);
    end = offset + text!.compressedBytes;
  }
}
