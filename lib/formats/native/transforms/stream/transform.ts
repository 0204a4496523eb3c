// A deflate stream on its own, or in gzip's or zlib's wrapper. It is spelled as its text.
import type { ParsedStream } from "../../../../deflate/inflate/parsed_stream.ts";
import { TRAILER_BYTES, TrailerSum, type Wrapper } from "../../../../deflate/wrappers/trailer.ts";
import type { Cursor } from "../../../../io/cursor.ts";
import { needsNewerRelease } from "../../wire/header.ts";
import { Tag, TRAILERS } from "../../wire/items.ts";
import type { UnitKind } from "../../wire/plans.ts";
import type { BodyFacts, Content, Layer, Unit } from "../common/layer.ts";
import type { PlanWriter } from "../common/plan.ts";
import type { Fold, Steps, Transform } from "../common/transform.ts";

/** Its range runs from the first block to the end of the trailer, if that follows from the text. */
export class StreamUnit implements Unit, BodyFacts {
  readonly kind: UnitKind;
  length = 0;
  text?: ParsedStream;
  content?: Content;

  constructor(readonly offset: number, trailer: Wrapper) {
    this.kind = TRAILERS.indexOf(trailer);
  }

  writePlan(plan: PlanWriter): void {
    plan.stream(this.text!);
  }

  spell(layer: Layer): void {
    layer.frame.u8(this.kind).varint(this.text!.size);
    layer.addFrame(Tag.Stream);
    layer.addBody(this, this);
  }
}

export const STREAM_TRANSFORM: Transform = {
  readUnit(kind, offset, plan) {
    const unit = new StreamUnit(offset, TRAILERS[kind]);
    unit.length = plan.stream(offset, unit) + TRAILER_BYTES[TRAILERS[kind]];
    return unit;
  },
  folders: (fold) => ({ [Tag.Stream]: (frame) => foldStream(frame, fold) }),
};

async function* foldStream(frame: Cursor, fold: Fold): Steps {
  const trailer = TRAILERS[frame.u8()];
  if (trailer === undefined) throw needsNewerRelease("a new kind of trailer");
  const sum = new TrailerSum(trailer);
  yield* fold.foldText(frame.varint(), (text) => sum.update(text));
  fold.addBytes(sum.trailer());
}
