// The entry of the codec kernels. lib/kernels/codecs.ts types these exports and lays out memory from HEAP_START.
export { openContextModel } from "./context_model.ts";
export { markCounters, resetCounters, rewindCounters } from "./counters.ts";
export { adler32, deflateBlock, deflatedEnd, expectSequences, openDeflater } from "./deflater.ts";
export { addBytes, subtractBytes } from "./difference.ts";
export { codeEdits, EDIT_AREA_BYTES, openEdits } from "./edit_model.ts";
export { deferredTokenAt, deferToken, isModelValid, MODEL, openText, setBlindSpot } from "./hash_chain.ts";
export { openHints } from "./hints.ts";
export { findLandmarks } from "./landmarks.ts";
export { codeLiterals, indexBytes, learnBytes, leaveMatch, openLiterals } from "./literal_model.ts";
export { codeNumber, codeSymbol, resetNumbers } from "./number_model.ts";
export {
  inflateBody,
  isFinalBlock,
  isStoredBlock,
  openParserInput,
  openParserOutput,
  parseBody,
  parsedBits,
  parsedSequencesEnd,
  parsedTextEnd,
  parseHeader,
  prepareTables,
} from "./parser.ts";
export { huffBlock, huffHeader, isPuffExact, isSafeForPuffin, puffBlock, puffHeader } from "./puff.ts";
export { closeEncoder, encodedBits, openCoder } from "./range_coder.ts";
export { blockTokenLimit, codeBlock, codeSetting, countMisses, openSegment } from "./segment_coder.ts";
export { indexSequences } from "./sequence.ts";
export { findSignature } from "./signatures.ts";
export { TALLY } from "./token_coder.ts";
export { openWriter, padToByte, writtenBits } from "./writer.ts";

export const HEAP_START = __heap_base;
