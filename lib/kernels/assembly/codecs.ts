// The entry of the codec kernels. lib/kernels/codecs.ts types these exports and lays out memory from HEAP_START.
export { openContextModel } from "./entropy/context_model.ts";
export { markCounters, resetCounters, rewindCounters } from "./entropy/counters.ts";
export { useDeflate64 } from "./deflate/alphabet.ts";
export { adler32 } from "./common/adler32.ts";
export { deflateBlock, deflatedEnd, expectSequences, openDeflater } from "./deflate/deflater.ts";
export { addBytes, subtractBytes } from "./matching/difference.ts";
export { codeEdits, EDIT_AREA_BYTES, openEdits } from "./entropy/edit_model.ts";
export { deferredTokenAt, deferToken, isModelValid, MODEL, openText, setBlindSpot } from "./deflate/hash_chain.ts";
export { openHints } from "./prediction/hints.ts";
export { findLandmarks } from "./matching/landmarks.ts";
export { codeLiterals, indexBytes, learnBytes, leaveMatch, openLiterals } from "./entropy/literal_model.ts";
export { codeNumber, codeSymbol, resetNumbers } from "./entropy/number_model.ts";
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
} from "./deflate/parser.ts";
export { huffBlock, huffHeader, isPuffExact, isSafeForPuffin, puffBlock, puffHeader } from "./deflate/puff.ts";
export { closeEncoder, encodedBits, openCoder } from "./entropy/range_coder.ts";
export { blockTokenLimit, codeBlock, codeSetting, countMisses, openSegment } from "./prediction/segment_coder.ts";
export { indexSequences } from "./deflate/sequence.ts";
export { findSignature } from "./matching/signatures.ts";
export { SEGMENT } from "./prediction/common/segment.ts";
export { examineBlock, plansHeader } from "./prediction/table_coder.ts";
export { limitTrial, TALLY } from "./prediction/tally.ts";
export { openWriter, padToByte, writtenBits } from "./deflate/writer.ts";
export { findZlibStream, ZLIB_TRIAL_BYTES, ZLIB_WORK_BYTES } from "./deflate/zlib_search.ts";

export const HEAP_START = __heap_base;
