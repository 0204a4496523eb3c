/** `setTimeout` takes any longer delay for 1 ms. */
const MAX_DELAY_MS = 2 ** 31 - 1;
/** Time for a call that heeds its signal to clean up, before it is taken for one that does not. */
const CLEAN_UP_MS = 100;

/** Gives the function that cancels the timer. */
export function startTimer(delayMs: number, ring: () => void): () => void {
  const timer = setTimeout(ring, Math.min(delayMs, MAX_DELAY_MS));
  return () => clearTimeout(timer);
}

export interface Deadline extends Disposable {
  readonly signal: AbortSignal;
}

/** Its signal is aborted by the caller's, or with `reason` when the time is up. */
export function startDeadline(delayMs: number, signal?: AbortSignal, reason?: Error): Deadline {
  const timeUp = new AbortController();
  return {
    signal: signal ? AbortSignal.any([signal, timeUp.signal]) : timeUp.signal,
    [Symbol.dispose]: startTimer(delayMs, () => timeUp.abort(reason)),
  };
}

export function whenAborted(signal: AbortSignal): Promise<void> {
  if (signal.aborted) return Promise.resolve();
  return new Promise((resolve) => signal.addEventListener("abort", () => resolve(), { once: true }));
}

export async function sleep(delayMs: number, signal?: AbortSignal): Promise<void> {
  using deadline = startDeadline(delayMs, signal);
  await whenAborted(deadline.signal);
  signal?.throwIfAborted();
}

/** Stops waiting for a call that may not heed the signal. */
export function unlessAborted<T>(call: Promise<T>, signal?: AbortSignal): Promise<T> {
  if (!signal) return call;
  return new Promise((resolve, reject) => {
    let cancelTimer: (() => void) | undefined;
    const giveUp = (): void => {
      cancelTimer = startTimer(CLEAN_UP_MS, () => reject(signal.reason));
    };
    if (signal.aborted) giveUp();
    else signal.addEventListener("abort", giveUp);
    call.then(resolve, reject).finally(() => {
      signal.removeEventListener("abort", giveUp);
      cancelTimer?.();
    });
  });
}
