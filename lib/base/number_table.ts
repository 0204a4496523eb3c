import { release } from "./bytes.ts";

const FIRST_ROWS = 8;

/**
 * Rows of numbers, outside the JavaScript heap. Thousands of lasting objects would make V8 double its young generation
 * again and again, which costs tens of megabytes. `Column` counts from 0.
 */
export class NumberTable<Column extends number = number> {
  readonly #width: number;
  #cells: Float64Array;
  rowCount = 0;

  constructor(width: number, expectedRows: number = FIRST_ROWS) {
    this.#width = width;
    this.#cells = new Float64Array(width * expectedRows);
  }

  /** Returns the new row, whose cells are to be set. */
  addRow(): number {
    if (this.rowCount * this.#width === this.#cells.length) {
      const grown = new Float64Array(2 * Math.max(this.#cells.length, this.#width));
      grown.set(this.#cells);
      release(this.#cells);
      this.#cells = grown;
    }
    return this.rowCount++;
  }

  get(row: number, column: Column): number {
    return this.#cells[row * this.#width + column];
  }

  set(row: number, column: Column, value: number): void {
    this.#cells[row * this.#width + column] = value;
  }

  /** The last row whose cell in an ascending column is at most `value`, or -1. */
  lastAtOrBefore(column: Column, value: number): number {
    let low = 0;
    let high = this.rowCount;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.get(middle, column) <= value) low = middle + 1;
      else high = middle;
    }
    return low - 1;
  }

  /** All rows end to end: a view, which `addRow` may leave behind. */
  cells(): Float64Array {
    return this.#cells.subarray(0, this.rowCount * this.#width);
  }

  dropFirstRows(count: number): void {
    this.#cells.copyWithin(0, count * this.#width, this.rowCount * this.#width);
    this.rowCount -= count;
  }

  /** Frees the rows now. */
  clear(): void {
    release(this.#cells);
    this.#cells = new Float64Array(0);
    this.rowCount = 0;
  }
}
