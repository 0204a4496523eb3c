// What a fuzz target is, and which failures it may meet.
import { DeltapuffError, type ErrorCode } from "../../lib/base/errors.ts";
import type { Random } from "../support/random.ts";

/** Damages valid inputs, checks what comes of them, and tells whether they were accepted. Whatever it throws is a find. */
export type Case = (random: Random) => Promise<boolean>;
/** Makes valid inputs, which many cases share. */
export type Target = (random: Random) => Case | Promise<Case>;

/** Damaged input may rightly ask for any size of result, which would only slow the run down. */
export const OPTIONS = { jobs: 1, limits: { maxOutputBytes: 8 * 2 ** 20 } };

/** The codes that blame the input. With sound files and arguments, any other is a find. */
const REFUSALS: ErrorCode[] = [
  "corrupt",
  "truncated",
  "unsupported",
  "limit",
  "wrong-old",
  "already-new",
  "wrong-result",
];

export async function unlessRefused<T>(call: () => T | Promise<T>): Promise<T | undefined> {
  try {
    return await call();
  } catch (error) {
    if (error instanceof DeltapuffError && REFUSALS.includes(error.code)) return undefined;
    throw error;
  }
}
