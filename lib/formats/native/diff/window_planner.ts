// Cuts the delta into windows of about equal work.
import { MIB } from "../../../base/limits.ts";
import type { Match } from "../../../delta/match.ts";
import type { Window } from "../coders/common/coder.ts";
import { Action } from "../wire/windows.ts";

const WORK_PER_CONTROL = 8;
/** An edited byte takes a tenth of the time of a literal, but as much memory. */
const WORK_PER_EDITED_BYTE = 0.25;
/** An applier reads on to the next window while it works on one, and has to hold the corrections in between. */
const MAX_WINDOW_BYTES = 64 * MIB;

/** A match at or past `oldBytes` is a repeat: the new bytes are numbered on from the old ones. */
export async function* planWindows(
  matches: AsyncIterable<Match[]>,
  oldBytes: number,
  newBytes: number,
  maxWork: number,
): AsyncGenerator<Window> {
  const planner = new WindowPlanner(maxWork);
  for await (const batch of matches) {
    for (const { offset, oldOffset, length, mismatches = 0 } of batch) {
      planner.add(Action.Literal, offset - planner.end, 0, 1);
      if (oldOffset >= oldBytes) planner.add(Action.Repeat, length, offset + oldBytes - oldOffset, 0);
      else if (mismatches === 0) planner.add(Action.Copy, length, oldOffset, 0);
      else planner.add(Action.Edit, length, oldOffset, WORK_PER_EDITED_BYTE + Math.min(1, mismatches / length));
    }
    yield* planner.windows.splice(0);
  }
  planner.add(Action.Literal, newBytes - planner.end, 0, 1);
  planner.close();
  yield* planner.windows;
}

class WindowPlanner {
  readonly windows: Window[] = [];
  readonly #maxWork: number;
  #controls: number[] = [];
  #work = 0;
  #start = 0;
  end = 0;

  constructor(maxWork: number) {
    this.#maxWork = maxWork;
  }

  add(action: Action, length: number, oldOffset: number, workPerByte: number): void {
    while (length > 0) {
      const room = Math.min(
        Math.ceil((this.#maxWork - this.#work) / workPerByte),
        this.#start + MAX_WINDOW_BYTES - this.end,
      );
      const taken = Math.min(length, room);
      this.#controls.push(action, taken, oldOffset);
      this.#work += WORK_PER_CONTROL + taken * workPerByte;
      this.end += taken;
      length -= taken;
      if (action === Action.Copy || action === Action.Edit) oldOffset += taken;
      if (this.#work >= this.#maxWork || taken === room) this.close();
    }
  }

  close(): void {
    if (this.end === this.#start) return;
    this.windows.push({
      offset: this.#start,
      length: this.end - this.#start,
      controls: Float64Array.from(this.#controls),
    });
    this.#controls = [];
    this.#work = 0;
    this.#start = this.end;
  }
}
