/**
 * The starts of all rotations of `text`, sorted, for the Burrows-Wheeler transform. Each round doubles the length of the
 * prefixes that are in order, so the long runs of a delta cost only a few more rounds.
 */
export function sortRotations(text: Uint8Array): Int32Array {
  const { length } = text;
  const groupStarts = new Int32Array(Math.max(length, 256) + 1);
  let order = new Int32Array(length);
  let spare = new Int32Array(length);
  // A rotation's rank is the place in `order` where its group of equal prefixes starts.
  let ranks = new Int32Array(length);
  for (const byte of text) groupStarts[byte + 1]++;
  for (let byte = 0; byte < 256; byte++) groupStarts[byte + 1] += groupStarts[byte];
  for (let at = 0; at < length; at++) ranks[at] = groupStarts[text[at]];
  for (let at = 0; at < length; at++) order[groupStarts[text[at]]++] = at;

  let groupCount = 0;
  for (let sortedBytes = 1; sortedBytes < length && groupCount < length; sortedBytes *= 2) {
    sortByFirstHalf(order, ranks, sortedBytes, groupStarts, spare);
    groupCount = rankAgain(spare, ranks, sortedBytes, order);
    [order, ranks, spare] = [spare, order, ranks];
  }
  return order;
}

/** `order` is that of the second halves, so a stable sort by the first halves puts whole prefixes in order. */
function sortByFirstHalf(
  order: Int32Array,
  ranks: Int32Array,
  half: number,
  next: Int32Array,
  sorted: Int32Array,
): void {
  const { length } = order;
  for (let place = 0; place < length; place++) next[place] = place;
  for (let place = 0; place < length; place++) {
    const start = order[place] - half + (order[place] < half ? length : 0);
    sorted[next[ranks[start]]++] = start;
  }
}

/** Gives the number of groups. */
function rankAgain(order: Int32Array, ranks: Int32Array, half: number, newRanks: Int32Array): number {
  const { length } = order;
  let groupCount = 0;
  let groupStart = 0;
  let lastFirst = -1;
  let lastSecond = -1;
  for (let place = 0; place < length; place++) {
    const start = order[place];
    const first = ranks[start];
    const second = ranks[start + half - (start + half < length ? 0 : length)];
    if (first !== lastFirst || second !== lastSecond) {
      groupStart = place;
      groupCount++;
    }
    newRanks[start] = groupStart;
    lastFirst = first;
    lastSecond = second;
  }
  return groupCount;
}
