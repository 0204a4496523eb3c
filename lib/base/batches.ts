/** Groups small items so that each task is worth its round trip. An item over the size goes alone. */
export function* batches<Item>(
  items: Iterable<Item>,
  bytesOf: (item: Item) => number,
  batchBytes: number,
): Generator<Item[]> {
  let batch: Item[] = [];
  let bytes = 0;
  for (const item of items) {
    if (batch.length > 0 && bytes + bytesOf(item) > batchBytes) {
      yield batch;
      batch = [];
      bytes = 0;
    }
    batch.push(item);
    bytes += bytesOf(item);
  }
  if (batch.length > 0) yield batch;
}
