// Where a decoder reads, and where the bytes of its last step lie.

export let input: usize = 0;
export let bitOffset = 0;
export let outputStart: usize = 0;
export let outputEnd: usize = 0;

/** STEP_INPUT_BYTES from there on must be readable. */
export function seekInput(start: usize, firstBit: i32): void {
  input = start;
  bitOffset = firstBit;
}

export function skipBits(count: i32): void {
  bitOffset += count;
}

export function setOutput(start: usize, end: usize): void {
  outputStart = start;
  outputEnd = end;
}
