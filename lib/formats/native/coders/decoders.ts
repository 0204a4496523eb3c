import { RecordId } from "../wire/records.ts";
import type { WindowDecoder } from "./common/coder.ts";
import { decodeMixed } from "./mixed/decode.ts";
import { decodeStored } from "./stored/decode.ts";

/** The coders of windows, by their records' ids. */
export const WINDOW_DECODERS: Partial<Record<RecordId, WindowDecoder>> = {
  [RecordId.CodedWindow]: decodeMixed,
  [RecordId.StoredWindow]: decodeStored,
  [RecordId.RepeatingWindow]: (payload, decoding) => decodeMixed(payload, decoding, true),
};
