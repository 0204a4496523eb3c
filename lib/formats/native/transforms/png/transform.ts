// A PNG's chunks. Each run of them is spelled as its joined data, without lengths and CRCs.
import { endOf } from "../../../../base/bytes.ts";
import {
  CHUNK_CRC_BYTES,
  CHUNK_LENGTH_BYTES,
  type ChunkRun,
  FRAME_DATA,
  readChunkRuns,
  SEQUENCE_BYTES,
} from "../../../../containers/png.ts";
import { ByteWriter } from "../../../../io/byte_writer.ts";
import { crc32 } from "../../../../io/checksums.ts";
import type { Cursor } from "../../../../io/cursor.ts";
import { Tag } from "../../wire/items.ts";
import { PlanField, UnitKind } from "../../wire/plans.ts";
import type { BodyFacts, Layer, Unit } from "../common/layer.ts";
import { oldFileLacks, type PlanWriter } from "../common/plan.ts";
import { type Fold, positive, type Steps, type Transform } from "../common/transform.ts";

export class PngUnit implements Unit {
  readonly kind = UnitKind.Png;

  constructor(readonly offset: number, readonly length: number, readonly runs: (ChunkRun & BodyFacts)[]) {}

  writePlan(plan: PlanWriter): void {
    plan.number(PlanField.CompressedBytes, this.length);
  }

  spell(layer: Layer): void {
    for (const { type, sequence, data, content } of this.runs) {
      layer.frame.u32be(type).varint(sequence);
      for (let first = 0; first < data.length;) {
        let count = 1;
        while (data[first + count]?.length === data[first].length) count++;
        layer.frame.varint(count).varint(data[first].length);
        first += count;
      }
      layer.addFrame(Tag.PngChunks);
      data.forEach((range, index) => layer.addBody(range, index === 0 ? { content } : undefined));
    }
  }
}

export const PNG_TRANSFORM: Transform = {
  readUnit(_kind, offset, plan) {
    const range = { offset, length: plan.number(PlanField.CompressedBytes) };
    const { runs, end } = readChunkRuns(plan.layer, range, false);
    if (end !== endOf(range) || runs.length === 0) throw oldFileLacks("a PNG");
    return new PngUnit(offset, range.length, runs);
  },
  folders: (fold) => ({ [Tag.PngChunks]: (frame) => foldChunks(frame, fold) }),
};

async function* foldChunks(frame: Cursor, fold: Fold): Steps {
  const type = frame.u32be();
  const sequenceBytes = type === FRAME_DATA ? SEQUENCE_BYTES : 0;
  let sequence = frame.varint();
  do {
    const count = positive(frame.varint());
    const length = frame.varint();
    for (let done = 0; done < count; done++, sequence++) {
      const head = new ByteWriter().u32be(sequenceBytes + length).u32be(type);
      if (sequenceBytes > 0) head.u32be(sequence);
      let crc = crc32(head.view().subarray(CHUNK_LENGTH_BYTES));
      fold.addBytes(head.view());
      yield* fold.passBytes(length, (bytes) => crc = crc32(bytes, crc));
      fold.addBytes(new ByteWriter(CHUNK_CRC_BYTES).u32be(crc).view());
      yield* fold.pause();
    }
  } while (frame.remaining > 0);
}
