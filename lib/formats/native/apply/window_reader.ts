// Decodes the windows on the pool, and plays them back as the bytes of the deepest layer.
import { release } from "../../../base/bytes.ts";
import { corrupt } from "../../../base/errors.ts";
import { KIB } from "../../../base/limits.ts";
import { MemorySource, type Source } from "../../../io/source.ts";
import type { Job } from "../../../pool/job.ts";
import type { DecodedWindow, Decoding } from "../coders/common/coder.ts";
import { CONTROL_FIELDS } from "../coders/common/controls.ts";
import type { KeptPages } from "../coders/common/kept_pages.ts";
import type { Origins } from "../coders/corrections/origins.ts";
import { WINDOW_DECODERS } from "../coders/decoders.ts";
import type { PatchRecord, RecordReader } from "../wire/records.ts";
import { Action, BUCKETS_PER_BYTE, MAX_LITERAL_BYTES, SPARE_BUCKETS } from "../wire/windows.ts";
import { KeptBytes } from "./kept_bytes.ts";

const CHUNK_BYTES = 256 * KIB;

/**
 * Each chunk is overwritten by the next. `origins` is filled before the bytes that it describes are yielded.
 * `checkSize` hears how large the layer is at least, before the work of decoding that much.
 */
export async function* readWindows(
  records: RecordReader,
  oldBytes: Promise<Source>,
  origins: Pick<Origins, "addControls"> | undefined,
  keptPages: KeptPages,
  checkSize: (bytes: number) => void,
  job: Job,
): AsyncGenerator<Uint8Array> {
  const decoding = { oldBytes, job, admit: admitter(checkSize) };
  const decode = ({ id, payload }: PatchRecord) => WINDOW_DECODERS[id]!(payload, decoding);
  const chunk = new Uint8Array(CHUNK_BYTES);
  const kept = new KeptBytes(keptPages, job.scratch);
  for await (const window of job.pool.map(records.all("windows"), decode, () => job.pool.oneSpare)) {
    origins?.addControls(window.controls, kept.offset);
    yield* play(window, await oldBytes, kept, chunk);
    release(window.text);
    release(window.controls);
  }
}

function admitter(checkSize: (bytes: number) => void): Decoding["admit"] {
  let layerBytes = 0;
  let allBuckets = 0;
  return (controls, buckets) => {
    let literalBytes = 0;
    for (let at = 0; at < controls.length; at += CONTROL_FIELDS) {
      layerBytes += controls[at + 1];
      if (controls[at] === Action.Literal) literalBytes += controls[at + 1];
    }
    checkSize(layerBytes);
    if (literalBytes > MAX_LITERAL_BYTES) throw corrupt("a window of the patch is too large");
    allBuckets += buckets;
    if (allBuckets > SPARE_BUCKETS + BUCKETS_PER_BYTE * layerBytes) throw corrupt("the patch is full of tiny windows");
  };
}

function* play(window: DecodedWindow, oldBytes: Source, kept: KeptBytes, chunk: Uint8Array): Generator<Uint8Array> {
  const { controls } = window;
  const text = new MemorySource(window.text);
  let filled = 0;
  let textOffset = 0;
  for (let at = 0; at < controls.length; at += CONTROL_FIELDS) {
    const length = controls[at + 1];
    const textBytes = window.textBytesOf(at);
    let source = textBytes === length ? text : oldBytes;
    let from = textBytes === length ? textOffset : controls[at + 2];
    if (controls[at] === Action.Repeat) [source, from] = [kept.repeated(controls[at + 2], length), 0];
    for (let done = 0; done < length;) {
      const taken = Math.min(length - done, chunk.length - filled);
      const piece = chunk.subarray(filled, filled + taken);
      source.readInto(piece, from + done);
      kept.pass(piece);
      filled += taken;
      done += taken;
      if (filled < chunk.length) continue;
      yield chunk;
      filled = 0;
    }
    textOffset += textBytes;
  }
  if (filled > 0) yield chunk.subarray(0, filled);
}
