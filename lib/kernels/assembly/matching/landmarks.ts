/**
 * Picks positions by their content alone, about one in 2^`spacingBits`, so that equal text has the same ones wherever
 * it lies. Writes a u32 offset and a u32 hash of the 32 bytes before it for each, and returns the end. Picks are at
 * least 8 bytes apart, so the output is no longer than the text.
 */
export function findLandmarks(text: usize, length: i32, spacingBits: i32, out: usize): usize {
  const threshold: u32 = 1 << (32 - spacingBits);
  const gap = max(8, 1 << spacingBits >> 3);
  for (let at = 32; at <= length; at++) {
    // The constant keeps runs of zeros from being picked.
    if (<u32> ((load<u64>(text + at - 8) + 0x51ed2701) * 0x9e3779b97f4a7c15 >>> 32) >= threshold) continue;
    let hash: u64 = 0;
    for (let word = at - 32; word < at; word += 8) {
      hash = rotl<u64>((hash + load<u64>(text + word)) * 0xff51afd7ed558ccd, 29);
    }
    store<u32>(out, at);
    store<u32>(out, <u32> (hash * 0xc4ceb9fe1a85ec53 >>> 32), 4);
    out += 8;
    at += gap - 1;
  }
  return out;
}
