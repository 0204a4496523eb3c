import { host } from "../../host/host.ts";
import { tryIo, writeAll } from "../../io/files.ts";
import type { Progress } from "../../pool/job.ts";

const REDRAW_MS = 100;
const BAR_CELLS = 24;
const CLEAR_LINE = "\r\x1b[K";
const encoder = new TextEncoder();

/** The C1 controls, Unicode's Bidi_Control, and the line separators. Naming a property costs a millisecond at start-up. */
const WIDE_CONTROLS = "\\u007f-\\u009f\\u061c\\u200e\\u200f\\u2028-\\u202e\\u2066-\\u2069";
const UNSAFE_IN_TEXT = new RegExp(`[\\0-\\x1f${WIDE_CONTROLS}]`, "g");
const UNSAFE_IN_JSON = new RegExp(`[${WIDE_CONTROLS}]`, "g");

/** Makes text from a file safe to print: control and direction characters could rewrite the terminal's screen. */
export function printable(text: string): string {
  return text.replace(UNSAFE_IN_TEXT, unicodeEscape);
}

/** JSON escapes only the first 32 control characters by itself. */
export function jsonText(value: unknown): string {
  return JSON.stringify(value, null, 2).replace(UNSAFE_IN_JSON, unicodeEscape);
}

function unicodeEscape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/** With commas. `toLocaleString` would load locale data, which takes longer than a small diff. */
export function formatCount(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** A count and its noun, as in "1 entry" and "1,200 entries". */
export function counted(count: number, one: string, many = `${one}s`): string {
  return `${formatCount(count)} ${count === 1 ? one : many}`;
}

export function bar(fraction: number, cells: number = BAR_CELLS): string {
  const filled = Math.round(Math.min(Math.max(fraction, 0), 1) * cells);
  return "█".repeat(filled) + "░".repeat(cells - filled);
}

/** Standard output and error, with one progress line that appears on a terminal only. */
export class Terminal {
  readonly #output = host.process.standard(1);
  readonly #error = host.process.standard(2);
  #drawnAtMs = 0;
  #hasProgressLine = false;

  print(line: string): void {
    this.clearProgress();
    tryIo("write", "to standard output", () => writeAll(this.#output, encoder.encode(`${line}\n`)));
  }

  remark(line: string): void {
    this.clearProgress();
    this.#writeError(`${printable(line)}\n`);
  }

  showProgress({ stage, done, total }: Progress): void {
    if (performance.now() - this.#drawnAtMs < REDRAW_MS) return;
    this.#drawnAtMs = performance.now();
    if (!this.#error.isTerminal()) return;
    const fraction = total > 0 ? Math.min(done / total, 1) : 0;
    this.#hasProgressLine = true;
    this.#writeError(`${CLEAR_LINE}${stage.padEnd(9)}${bar(fraction)} ${Math.floor(100 * fraction)}%`);
  }

  clearProgress(): void {
    if (this.#hasProgressLine) this.#writeError(CLEAR_LINE);
    this.#hasProgressLine = false;
  }

  #writeError(text: string): void {
    try {
      writeAll(this.#error, encoder.encode(text));
    } catch {
      // With standard error closed there is nowhere left to say so. The exit status still tells.
    }
  }
}
