import type { Range } from "../../../../base/bytes.ts";
import { NumberTable } from "../../../../base/number_table.ts";
import { continues, type Origin } from "../../../../deflate/prediction/hints.ts";
import { Action, MIN_ORIGIN_BYTES } from "../../wire/windows.ts";
import { CONTROL_FIELDS, type Controls } from "../common/controls.ts";

const DROP_AT_ONCE = 1024;

enum Column {
  Offset,
  Length,
  OldOffset,
  IsExact,
}
const COLUMNS = 4;

export interface RepeatRules {
  mayBeRepeated(range: Range): boolean;
  /** Repeats of repeats double the origins each time, so an applier has to count them. */
  checkCount?(originCount: number): void;
}

/** Which old bytes the bytes of one layer come from. It is filled ahead of its reader and forgotten behind it. */
export class Origins {
  readonly #origins = new NumberTable<Column>(COLUMNS);
  /** The origins of the bytes that may be repeated, which are never forgotten. */
  readonly #repeatable: Origins | undefined;
  readonly #repeats: RepeatRules | undefined;

  /** Only the deepest layer has `repeats`. */
  constructor(repeats?: RepeatRules) {
    this.#repeats = repeats;
    this.#repeatable = repeats && new Origins();
  }

  /** Adds the copies of the window that starts at `offset`. A repeat has the origins of the bytes that it repeats. */
  addControls(controls: Controls, offset: number): void {
    for (let at = 0; at < controls.length; offset += controls[at + 1], at += CONTROL_FIELDS) {
      const action: Action = controls[at];
      const length = controls[at + 1];
      if (action === Action.Repeat) {
        this.addSlice(this.#repeatable?.slice(offset - controls[at + 2], length) ?? [], offset);
      } else if (action !== Action.Literal && length >= MIN_ORIGIN_BYTES) {
        this.#add({ offset, length, oldOffset: controls[at + 2], isExact: action === Action.Copy });
      }
    }
  }

  /** Takes over a `slice` of another layer's origins, whose bytes pass unchanged into this one at `offset`. */
  addSlice(origins: Origin[], offset: number): void {
    for (const origin of origins) {
      origin.offset += offset;
      this.#add(origin);
    }
  }

  /** The origins within a range, cut to it and counted from its start. */
  slice(offset: number, length: number): Origin[] {
    const origins = this.#origins;
    const sliced: Origin[] = [];
    const end = offset + length;
    const first = Math.max(0, origins.lastAtOrBefore(Column.Offset, offset));
    for (let row = first; row < origins.rowCount && origins.get(row, Column.Offset) < end; row++) {
      const origin = this.#originAt(row);
      const start = Math.max(offset, origin.offset);
      const stop = Math.min(end, origin.offset + origin.length);
      if (start >= stop) continue;
      const oldOffset = origin.oldOffset + start - origin.offset;
      sliced.push({ offset: start - offset, length: stop - start, oldOffset, isExact: origin.isExact });
    }
    return sliced;
  }

  forgetBefore(offset: number): void {
    const count = this.#origins.lastAtOrBefore(Column.Offset, offset);
    if (count >= Math.max(DROP_AT_ONCE, this.#origins.rowCount / 4)) this.#origins.dropFirstRows(count);
  }

  #add(origin: Origin): void {
    if (this.#repeats?.mayBeRepeated(origin)) {
      this.#repeatable!.#add(origin);
      this.#repeats.checkCount?.(this.#repeatable!.#origins.rowCount);
    }
    const origins = this.#origins;
    const last = origins.rowCount - 1;
    if (last >= 0 && continues(this.#originAt(last), origin.offset, origin.oldOffset, origin.isExact)) {
      return origins.set(last, Column.Length, origins.get(last, Column.Length) + origin.length);
    }
    const row = origins.addRow();
    origins.set(row, Column.Offset, origin.offset);
    origins.set(row, Column.Length, origin.length);
    origins.set(row, Column.OldOffset, origin.oldOffset);
    origins.set(row, Column.IsExact, Number(origin.isExact));
  }

  #originAt(row: number): Origin {
    const origins = this.#origins;
    return {
      offset: origins.get(row, Column.Offset),
      length: origins.get(row, Column.Length),
      oldOffset: origins.get(row, Column.OldOffset),
      isExact: origins.get(row, Column.IsExact) === 1,
    };
  }
}
