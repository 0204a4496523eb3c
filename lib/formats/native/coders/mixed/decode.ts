import { corrupt } from "../../../../base/errors.ts";
import type { Cursor } from "../../../../io/cursor.ts";
import { MAX_BUCKET_BITS, MAX_CONTROLS, MIN_TABLE_BITS } from "../../wire/windows.ts";
import type { DecodedWindow, Decoding } from "../common/coder.ts";
import { decodeControlsTask, hasRepeats } from "../common/controls.ts";
import { condensedLength, condenseOld, decodeTextTask } from "./text.ts";

const CODED_BYTES_PER_MS = 500;

/** Decodes a window whose controls, literals and edits are coded by context mixing. */
export async function decodeMixed(
  payload: Cursor,
  { oldBytes, admit, job }: Decoding,
  mayRepeat = false,
): Promise<DecodedWindow> {
  const take = (length: number) => new Uint8Array(payload.bytes(length));
  const count = payload.varint();
  const contextBytes = payload.varint();
  const learnBytes = payload.varint();
  const bucketBits = payload.u8();
  const hasValidTables = bucketBits >= MIN_TABLE_BITS && bucketBits <= MAX_BUCKET_BITS;
  if (count === 0 || count > MAX_CONTROLS || learnBytes > contextBytes || !hasValidTables) {
    throw corrupt("a window of the patch is invalid");
  }
  job.pool.expectWork(payload.remaining / CODED_BYTES_PER_MS, decodeTextTask);
  const controls = await job.pool.run(decodeControlsTask, { bytes: take(payload.varint()), count });
  if (!mayRepeat && hasRepeats(controls)) throw corrupt("a control of the patch is of no known kind");
  admit(controls, 1 << bucketBits);
  const shape = { controls, contextBytes, learnBytes, bucketBits };
  const old = condenseOld(shape, await oldBytes);
  const request = { ...shape, controls: controls.slice(), old, bytes: take(payload.remaining) };
  return {
    controls,
    text: await job.pool.run(decodeTextTask, request),
    textBytesOf: (at) => condensedLength(shape, at),
  };
}
