// Codes a block's tokens and its end, for the families that decide on the end as they go.
// Frozen: stored patches depend on every number and decision in this file.
import { Family } from "../../wire/prediction.ts";
import { Status } from "../../wire/status.ts";
import { addSymbols, clearCounts } from "../deflate/block_plan.ts";
import { lengthFieldOf } from "../deflate/sequence.ts";
import { codeFlag, codeInteger, INTEGER_COUNTERS, reserveCounters } from "../entropy/counters.ts";
import { planStretch } from "./families/family.ts";
import { segment, stretch } from "./common/segment.ts";
import { isPastTrial, tally } from "./tally.ts";
import { codedSequencesEnd, codedTextEnd, codedTokenCount, codeTokens } from "./token_coder.ts";

const ENDS_EARLY = reserveCounters(1);
const EARLY_COUNT = reserveCounters(INTEGER_COUNTERS);
const VERDICT_MISSED = reserveCounters(2);

/** Also counts the symbols that the tables are built from. The encoder gives the real block's end and size. */
export function codeStretches(start: usize, actualEnd: usize, actualCount: i32, out: usize): Status {
  let at = start;
  let count = 0;
  clearCounts();
  planStretch(start, start, 0, false);
  while (true) {
    const end = min(stretch.end, segment.end);
    const left = actualCount - count;
    const endsEarly = codeFlag(ENDS_EARLY, left < stretch.count && actualEnd < end);
    const most = endsEarly ? codeInteger(EARLY_COUNT, left - 1) + 1 : stretch.count;
    const status = codeTokens(at, end, segment.end, most, out);
    if (status != Status.Done) return status;
    // klauspost/compress goes on with the tables of a block's first chunk.
    if (at == start || segment.family < Family.Klauspost5) addSymbols(out, codedSequencesEnd(), at);
    at = codedTextEnd();
    out = codedSequencesEnd();
    count += codedTokenCount();
    tally.endMisses += <i32> endsEarly;
    if (endsEarly || at == segment.end) return Status.Done;
    if (isPastTrial(<i32> (at - segment.history))) return Status.WrongGuess;
    const verdict = planStretch(start, at, count, lengthFieldOf(load<u32>(out - 4)) == 0);
    const isMissed = codeFlag(VERDICT_MISSED + <i32> verdict, verdict != (at == actualEnd));
    if (verdict != isMissed) return Status.Done;
  }
}
