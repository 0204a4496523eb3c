// Rows of words, such as relocations, symbols and the index of unwind data. A column that ascends is kept as its steps,
// which survive a move even where the map is wrong.
import { MAX_COLUMNS, Mode } from "../../wire/machine.ts";
import { addToWord, followOffset, isTarget, mode, region, stopFor, wordAt } from "./region.ts";

/** The last words before their lags were subtracted, by their index modulo MAX_COLUMNS. */
const HISTORY = memory.data(4 * MAX_COLUMNS);

let column: u32 = 0;

export function openTable(): void {
  column = 0;
  memory.fill(HISTORY, 0, 4 * MAX_COLUMNS);
}

// @inline
function historyOf(at: u32): usize {
  return HISTORY + (at & (4 * MAX_COLUMNS - 4));
}

export function rewriteTable(at: u32, stop: u32): u32 {
  for (const end = stopFor(stop, 4); at < end; at += 4) {
    const lag = (region.lags >> (4 * column)) & 7;
    const earlier = lag == 0 ? 0 : load<u32>(historyOf(at - 4 * lag));
    if (mode == Mode.Restore) addToWord(at, earlier);
    if (((region.mappedColumns >> column) & 1) != 0 && isTarget(region.base + wordAt(at))) {
      followOffset(at, region.base);
    }
    store<u32>(historyOf(at), wordAt(at));
    if (mode != Mode.Restore) addToWord(at, 0 - earlier);
    column = column + 1 < region.columns ? column + 1 : 0;
  }
  return max(at, stop);
}
