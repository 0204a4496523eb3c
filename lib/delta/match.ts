/** A run of the new bytes that is best described as the old bytes at `oldOffset`, with few or no differences. */
export interface Match {
  offset: number;
  oldOffset: number;
  length: number;
  /** About how many bytes are unequal, and 0 only if none are. Counted only for costs with a `minEqualRun`. */
  mismatches?: number;
}

/** What a format pays, in bits after its compression. The engine looks for the cheapest cover of the new bytes. */
export interface DeltaCosts {
  /** A byte that no match covers, and one such that its context predicts. */
  literal: number;
  predictedLiteral: number;
  /** An equal byte inside a match. */
  equal: number;
  /** An unequal byte inside a match, and one whose difference was seen just before. */
  mismatch: number;
  repeatedMismatch: number;
  /** Starting a match, and on top of that for each bit of the distance that it seeks. */
  control: number;
  seekBit: number;
  /** Whether a seek may also count from the last long match, which makes coming back from a short one cheap. */
  anchoredSeeks?: boolean;
  /** If given, an equal run of this many bytes is a match of its own, apart from the unequal bytes around it. */
  minEqualRun?: number;
}
