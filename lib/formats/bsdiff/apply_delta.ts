import { corrupt, DeltapuffError } from "../../base/errors.ts";
import { addBytes } from "../../delta/difference.ts";
import type { Sink } from "../../io/sink.ts";
import type { Source } from "../../io/source.ts";
import type { StreamReader } from "../../io/stream_reader.ts";
import type { Job } from "../../pool/job.ts";
import { CombiningBuffer } from "./combining_buffer.ts";
import { CONTROL_BYTES, lengthAt, NUMBER_BYTES, numberAt, type Sections } from "./control.ts";

/**
 * bsdiff writes a control that only seeks now and then, but never more controls than new bytes. Past this many more
 * such controls than bytes made, a patch is only wasting time.
 */
const SPARE_EMPTY_CONTROLS = 65536;

/** Rebuilds `newBytes` bytes, and leaves each reader just after the last byte that it needed. */
export async function applyDelta(
  oldFile: Source,
  { controls, differences, extras }: Sections<StreamReader>,
  newBytes: number,
  sink: Sink,
  job: Job,
): Promise<void> {
  const output = new CombiningBuffer(sink, addBytes, newBytes);
  let offset = 0;
  let oldOffset = 0;
  let emptyControls = 0;
  while (offset < newBytes) {
    if (controls.buffered.length < CONTROL_BYTES) {
      await job.pool.breathe();
      await controls.peek(CONTROL_BYTES);
    }
    const control = controls.consume(CONTROL_BYTES);
    const addEnd = offset + lengthAt(control, 0);
    const end = addEnd + lengthAt(control, NUMBER_BYTES);
    if (end > newBytes) throw corrupt("a control of the patch runs past the size that its header states");
    if (end === offset) emptyControls++;
    if (emptyControls > offset + SPARE_EMPTY_CONTROLS) {
      throw corrupt("the patch is full of controls that make no bytes");
    }
    if (addEnd > offset) checkOldRange(oldFile, oldOffset, addEnd - offset);

    while (offset < end) {
      const isAdded = offset < addEnd;
      const reader = isAdded ? differences : extras;
      if (output.room === 0) {
        await output.flush();
        await job.pool.breathe();
        job.progress("apply", offset, newBytes);
      }
      if (reader.buffered.length === 0) await reader.peek(1);
      // At the reader's end this asks for one byte, which throws.
      const length = Math.min(output.room, (isAdded ? addEnd : end) - offset, reader.buffered.length || 1);
      output.reserve(length).set(reader.consume(length));
      offset += length;
      if (!isAdded) continue;
      output.combineWith(oldFile, oldOffset, length);
      oldOffset += length;
    }
    oldOffset += numberAt(control, 2 * NUMBER_BYTES);
    if (!Number.isSafeInteger(oldOffset)) throw corrupt("the patch seeks impossibly far");
  }
  await output.flush();
  job.progress("apply", newBytes, newBytes);
}

/** The original bspatch takes bytes outside the old file as zeros. No writer uses that, and it hides a wrong file. */
function checkOldRange(oldFile: Source, offset: number, length: number): void {
  if (offset < 0) throw corrupt("the patch reads before the start of the old file");
  if (offset + length <= oldFile.size) return;
  throw new DeltapuffError("wrong-old", "the patch reads past the end of the old file: it is for another, or damaged");
}
