// Decodes the windows on the pool, and plays them back as the bytes of the deepest layer.
import { release } from "../../../base/bytes.ts";
import { corrupt } from "../../../base/errors.ts";
import { KIB } from "../../../base/limits.ts";
import { MemorySource, type Source } from "../../../io/source.ts";
import type { Job } from "../../../pool/job.ts";
import type { DecodedWindow, Decoding } from "../coders/common/coder.ts";
import { CONTROL_FIELDS } from "../coders/common/controls.ts";
import type { Origins } from "../coders/corrections/origins.ts";
import { WINDOW_DECODERS } from "../coders/decoders.ts";
import type { PatchRecord, RecordReader } from "../wire/records.ts";
import { Action, BUCKETS_PER_BYTE, MAX_LITERAL_BYTES, SPARE_BUCKETS } from "../wire/windows.ts";

const CHUNK_BYTES = 256 * KIB;

/**
 * Each chunk is overwritten by the next. `origins` is filled before the bytes that it describes are yielded.
 * `checkSize` hears how large the layer is at least, before the work of decoding that much.
 */
export async function* readWindows(
  records: RecordReader,
  oldBytes: Promise<Source>,
  origins: Origins | undefined,
  checkSize: (bytes: number) => void,
  job: Job,
): AsyncGenerator<Uint8Array> {
  const decoding = { oldBytes, job, admit: admitter(checkSize) };
  const decode = ({ id, payload }: PatchRecord) => WINDOW_DECODERS[id]!(payload, decoding);
  const chunk = new Uint8Array(CHUNK_BYTES);
  let offset = 0;
  for await (const window of job.pool.map(records.all("windows"), decode, job.pool.oneSpare)) {
    origins?.addControls(window.controls, offset);
    for (const played of play(window, await oldBytes, chunk)) {
      offset += played.length;
      yield played;
    }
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

function* play(window: DecodedWindow, oldBytes: Source, chunk: Uint8Array): Generator<Uint8Array> {
  const { controls } = window;
  const text = new MemorySource(window.text);
  let filled = 0;
  let textOffset = 0;
  for (let at = 0; at < controls.length; at += CONTROL_FIELDS) {
    const length = controls[at + 1];
    const textBytes = window.textBytesOf(at);
    const source = textBytes === length ? text : oldBytes;
    const from = textBytes === length ? textOffset : controls[at + 2];
    for (let done = 0; done < length;) {
      const taken = Math.min(length - done, chunk.length - filled);
      source.readInto(chunk.subarray(filled, filled + taken), from + done);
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
