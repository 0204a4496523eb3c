import { DeltapuffError } from "../../base/errors.ts";
import { sleep } from "../timer.ts";

const MAX_DELAY_MS = 30_000;
/** A server that asks for more is better tried by the next run. */
const MAX_RETRY_AFTER_MS = 300_000;

/** A failure after which the same request may well succeed. */
export class PassingError extends DeltapuffError {
  constructor(message: string, readonly retryAfterMs: number = 0) {
    super("io", message);
  }
}

/** `Retry-After` is seconds or a date (RFC 9110, 10.2.3). A date goes by the server's clock, if it tells that. */
export function retryAfterMs(headers: Headers): number {
  const text = headers.get("retry-after") ?? "";
  if (/^\d+(\.\d+)?$/.test(text)) return 1000 * Number(text);
  const nowMs = Date.parse(headers.get("date") ?? "") || Date.now();
  return Math.max(0, Date.parse(text) - nowMs) || 0;
}

/** The retries of one request. */
export class Backoff {
  #failures = 0;

  constructor(readonly retries: number, readonly firstDelayMs: number, readonly signal?: AbortSignal) {}

  async attempt<T>(call: () => Promise<T>): Promise<T> {
    while (true) {
      try {
        return await call();
      } catch (error) {
        await this.waitOrThrow(error);
      }
    }
  }

  /** Returns when it is time to try again. */
  async waitOrThrow(error: unknown): Promise<void> {
    this.signal?.throwIfAborted();
    if (!(error instanceof PassingError)) throw error;
    if (this.#failures >= this.retries) {
      throw new DeltapuffError("io", error.message + (this.retries > 0 ? ` (tried ${this.retries + 1} times)` : ""));
    }
    if (error.retryAfterMs > MAX_RETRY_AFTER_MS) {
      throw new DeltapuffError("io", `${error.message}; it asks to wait ${Math.ceil(error.retryAfterMs / 1000)} s`);
    }
    const longestMs = Math.min(this.firstDelayMs * 2 ** this.#failures, MAX_DELAY_MS);
    this.#failures++;
    // The random part keeps clients that failed together from coming back together.
    await sleep(Math.max(error.retryAfterMs, longestMs * (1 + Math.random()) / 2), this.signal);
  }

  /** A download that gets further each time is worth going on with. */
  noteProgress(): void {
    this.#failures = 0;
  }
}
