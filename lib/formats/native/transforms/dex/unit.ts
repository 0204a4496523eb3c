import { endOf, NO_BYTES, type Range } from "../../../../base/bytes.ts";
import type { Source } from "../../../../io/source.ts";
import { DEX_REVISION, type DexFrame, writeDexFrame } from "../../wire/dex.ts";
import { Tag } from "../../wire/items.ts";
import { PlanField, type UnitKind } from "../../wire/plans.ts";
import type { Layer, Unit } from "../common/layer.ts";
import type { PlanWriter } from "../common/plan.ts";

export class DexUnit implements Unit {
  readonly revision = DEX_REVISION;
  /** These are set once it is opened. An old file's frame has neither moves nor origins. */
  opened!: Source;
  /** What `opened` stands for, counted from the start of the dex file. */
  span!: Range;
  labelLimit = 0;
  moves: DexFrame["moves"] = NO_BYTES;
  origins: DexFrame["origins"] = [];
  codeRanges: Range[] = [];

  constructor(readonly kind: UnitKind, readonly offset: number, readonly length: number) {}

  writePlan(plan: PlanWriter): void {
    plan.number(PlanField.CompressedBytes, this.length);
  }

  spell(layer: Layer): void {
    const { opened, span, labelLimit, moves, origins, codeRanges } = this;
    const range = { offset: this.offset + span.offset, length: span.length };
    layer.addRawUpTo(range.offset);
    writeDexFrame({ openedBytes: opened.size, offset: span.offset, labelLimit, moves, origins }, layer.frame);
    const frameBytes = layer.frame.length;
    layer.addFrame(Tag.Dex);
    layer.addRespelled(range, opened, { origins, frameBytes, codeRanges });
    layer.parentEnd = endOf(range);
    layer.addRawUpTo(endOf(this));
  }
}
