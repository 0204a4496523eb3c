// The one place that imports the assertion library.
import assert from "node:assert/strict";
import { DeltapuffError, type ErrorCode } from "../../lib/base/errors.ts";

export { assert };

/** Unlike `deepEqual`, says where the bytes differ and stays quick on megabytes. */
export function assertBytes(actual: Uint8Array, expected: Uint8Array, what = "the bytes") {
  let at = 0;
  while (at < actual.length && actual[at] === expected[at]) at++;
  const isEqual = at === actual.length && at === expected.length;
  assert.ok(isEqual, `${what} differ at byte ${at}: got ${actual.length} bytes, expected ${expected.length}`);
}

/** Asserts a typed failure with one of the codes, and gives the error. */
export async function assertFails(call: () => unknown, codes: ErrorCode | ErrorCode[], message?: RegExp) {
  try {
    await call();
  } catch (error) {
    if (!(error instanceof DeltapuffError)) throw error;
    assert.ok([codes].flat().includes(error.code), `got ${error.code} (${error.message}), expected ${codes}`);
    if (message) assert.match(error.message, message);
    return error;
  }
  throw new Error(`expected a failure with ${codes}`);
}
