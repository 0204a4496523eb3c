/**
 * Why an operation failed. Later releases may add codes.
 *
 * - `corrupt`, `truncated`: the input is damaged, or ends too soon.
 * - `unsupported`: the input is valid but uses something that this release cannot do.
 * - `limit`: the input exceeds one of the `Limits`.
 * - `wrong-old`, `already-new`: the old file is not the one the patch was made from; or it is the patch's result.
 * - `wrong-result`: the rebuilt file failed its check.
 * - `io`: reading, writing or fetching failed.
 * - `invalid-argument`: the call or command line is wrong.
 * - `exists`, `not-found`, `locked`: a name is taken, a name is missing, another writer holds the file.
 * - `untrusted`: a manifest lacks a valid signature, is another product's, or is older than one seen before.
 * - `worker`: a worker died in the middle of a task.
 * - `internal`: a fault in deltapuff.
 */
export type ErrorCode =
  | "corrupt"
  | "truncated"
  | "unsupported"
  | "limit"
  | "wrong-old"
  | "already-new"
  | "wrong-result"
  | "io"
  | "invalid-argument"
  | "exists"
  | "not-found"
  | "locked"
  | "untrusted"
  | "worker"
  | "internal";

/** Every failure that deltapuff reports, other than the reason of an aborted signal. */
export class DeltapuffError extends Error {
  /** The kind of failure. Test this, not the message. */
  readonly code: ErrorCode;

  /** Makes an error whose message is one line that gives the cause. */
  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = "DeltapuffError";
    this.code = code;
  }
}

export function corrupt(message: string): DeltapuffError {
  return new DeltapuffError("corrupt", message);
}

export function truncated(what: string): DeltapuffError {
  return new DeltapuffError("truncated", `${what} ends too soon`);
}

export function unsupported(message: string): DeltapuffError {
  return new DeltapuffError("unsupported", message);
}

export function invalidArgument(message: string): DeltapuffError {
  return new DeltapuffError("invalid-argument", message);
}

/** Whether the error blames the bytes that were parsed, so that a scanner may carry them as they are. */
export function isBadData(error: unknown): error is DeltapuffError {
  return error instanceof DeltapuffError && ["corrupt", "truncated", "unsupported", "limit"].includes(error.code);
}

/** Runs a parser and gives undefined where the bytes are not what it reads. */
export function unlessBadData<T>(parse: () => T): T | undefined {
  try {
    return parse();
  } catch (error) {
    if (isBadData(error)) return undefined;
    throw error;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function checkChoice<T extends string>(name: string, value: string, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  throw invalidArgument(`${name} must be one of ${choices.join(", ")}, not ${value}`);
}
