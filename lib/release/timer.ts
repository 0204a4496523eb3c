/** `setTimeout` takes any longer delay for 1 ms. */
const MAX_DELAY_MS = 2 ** 31 - 1;

/** Gives the function that cancels the timer. */
export function startTimer(delayMs: number, ring: () => void): () => void {
  const timer = setTimeout(ring, Math.min(delayMs, MAX_DELAY_MS));
  return () => clearTimeout(timer);
}
