import { concat } from "../../base/bytes.ts";

type ReadResult = ReadableStreamReadResult<Uint8Array>;

/** Calls `read` only when its own reader asks for a chunk. */
export function pulledStream(read: () => Promise<ReadResult>, cancel: () => void): ReadableStream<Uint8Array> {
  return new ReadableStream({
    async pull(controller) {
      const next = await read();
      if (next.done) controller.close();
      else controller.enqueue(next.value);
    },
    cancel,
  }, { highWaterMark: 0 });
}

export interface Peeked {
  /** The first bytes: as many as were asked for, unless the stream is shorter. */
  head: Uint8Array;
  /** All of the stream, those included. */
  body: ReadableStream<Uint8Array>;
}

export async function peek(stream: ReadableStream<Uint8Array>, length: number): Promise<Peeked> {
  const reader = stream.getReader();
  const taken: Uint8Array[] = [];
  for (let takenBytes = 0; takenBytes < length;) {
    const next = await reader.read();
    if (next.done) break;
    taken.push(next.value);
    takenBytes += next.value.length;
  }
  return { head: concat(taken).subarray(0, length), body: prefixed(taken, reader) };
}

/** The chunks that were taken from a reader, and then the rest. */
export function prefixed(
  taken: Uint8Array[],
  reader: ReadableStreamDefaultReader<Uint8Array>,
): ReadableStream<Uint8Array> {
  const read = async (): Promise<ReadResult> => {
    return taken.length > 0 ? { done: false, value: taken.shift()! } : await reader.read();
  };
  return pulledStream(read, () => cancelReader(reader));
}

/** Does not wait: a stalled download would never answer. */
export function cancelReader(reader: ReadableStreamDefaultReader<Uint8Array>): void {
  reader.cancel().catch(() => {});
}
