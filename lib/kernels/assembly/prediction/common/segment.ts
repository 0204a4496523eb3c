// The segment at hand, as the coders and the models of encoders all see it.

/** Before `start` lie up to LOOKBACK_BYTES of the stream's text, the last of them from `history` on. */
// @shared
@unmanaged
export class Segment {
  history: usize;
  start: usize;
  end: usize;
  endsStream: i32;
  family: i32;
  /** Its meaning is the family's. */
  variant: i32;
}

export const SEGMENT = memory.data(offsetof<Segment>());
export const segment = changetype<Segment>(SEGMENT);

/** Tokens within which the modelled encoder cannot end its block: `count` of them, or fewer that reach `end`. */
@unmanaged
export class Stretch {
  count: i32;
  end: usize;
}

export const stretch = changetype<Stretch>(memory.data(offsetof<Stretch>()));
export const NO_LIMIT = 1 << 30;

let streamBias: i64 = 0;

export function setStreamOffset(offset: i64): void {
  streamBias = offset - <i64> segment.start;
}

export function streamOffsetOf(at: usize): i64 {
  return <i64> at + streamBias;
}
