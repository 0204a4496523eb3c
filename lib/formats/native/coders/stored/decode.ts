import { corrupt } from "../../../../base/errors.ts";
import type { Cursor } from "../../../../io/cursor.ts";
import { Action } from "../../wire/windows.ts";
import type { DecodedWindow } from "../common/coder.ts";

/** A stored window is its bytes as they are. */
export function decodeStored(payload: Cursor): Promise<DecodedWindow> {
  const length = payload.remaining;
  if (length === 0) return Promise.reject(corrupt("a window of the patch is empty"));
  const text = new Uint8Array(payload.bytes(length));
  return Promise.resolve({ controls: Float64Array.of(Action.Literal, length, 0), text, textBytesOf: () => length });
}
