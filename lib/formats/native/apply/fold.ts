// The second half of folding a layer: rebuilds each step's segments on the pool, and writes the steps out in order.
import { NO_BYTES, release } from "../../../base/bytes.ts";
import { KIB } from "../../../base/limits.ts";
import { rebuildSegmentsTask, type RebuiltBatch } from "../../../deflate/prediction/corrections.ts";
import { ByteWriter } from "../../../io/byte_writer.ts";
import { Cursor } from "../../../io/cursor.ts";
import type { Job } from "../../../pool/job.ts";
import type { Origins } from "../coders/corrections/origins.ts";
import type { FoldOutput, FoldStep } from "../transforms/common/transform.ts";
import { type FoldInput, FoldPlanner } from "./fold_planner.ts";

/** Short writes are gathered into chunks of about this size, and longer ones passed on as they are. */
const CHUNK_BYTES = 64 * KIB;

/** The layer above, in chunks that are each overwritten by the next. `origins` gets that layer's, if it has a use. */
export async function* fold(input: FoldInput, origins: Origins | undefined, job: Job): AsyncGenerator<Uint8Array> {
  const planner = new FoldPlanner(input, job);
  const writer = new FoldWriter(origins);
  const rebuild = async (step: FoldStep) => ({
    step,
    rebuilt: step.batch && await job.pool.run(rebuildSegmentsTask, step.batch),
  });
  for await (const { step, rebuilt } of job.pool.map(planner.steps(), rebuild, () => job.pool.oneSpare)) {
    yield* writer.write(step, rebuilt);
    step.bytes.length = 0;
    planner.spareBuffers.push(step.bytes);
    if (rebuilt) release(rebuilt.output);
  }
}

class FoldWriter implements FoldOutput {
  readonly bytes = new ByteWriter(KIB, true);
  readonly #origins: Origins | undefined;
  #flushedBytes = 0;
  /** The last byte of a segment that ends within it. The next segment fills the rest. */
  #sharedByte = 0;
  #bitCounts: number[] = [];
  #segmentIndex = 0;

  constructor(origins: Origins | undefined) {
    this.#origins = origins;
  }

  get position(): number {
    return this.#flushedBytes + this.bytes.length;
  }

  get nextStreamBytes(): number {
    return this.#bitCounts[this.#segmentIndex] / 8;
  }

  *flush(): Generator<Uint8Array> {
    yield this.bytes.view();
    this.#flushedBytes += this.bytes.length;
    this.bytes.length = 0;
  }

  *write({ actions, bytes }: FoldStep, rebuilt?: RebuiltBatch): Generator<Uint8Array> {
    const passed = new Cursor(bytes.view(), "a step");
    const segments = new Cursor(rebuilt?.output ?? NO_BYTES, "a batch");
    this.#bitCounts = rebuilt?.bitCounts ?? [];
    this.#segmentIndex = 0;
    for (const action of actions) {
      if (Array.isArray(action)) this.#origins?.addSlice(action, this.position);
      else if (typeof action === "function") {
        const chunks = action(this);
        if (chunks) yield* chunks;
      } else {
        const next = action === "segment" ? this.#takeSegment(segments) : passed.bytes(action);
        if (this.bytes.length + next.length > CHUNK_BYTES) yield* this.flush();
        if (next.length < CHUNK_BYTES) this.bytes.bytes(next);
        else {
          yield next;
          this.#flushedBytes += next.length;
        }
      }
    }
    yield* this.flush();
  }

  /** The next segment's whole bytes. */
  #takeSegment(segments: Cursor): Uint8Array {
    const bitCount = this.#bitCounts[this.#segmentIndex];
    const bytes = segments.bytes(Math.ceil(bitCount / 8));
    const wholeBytes = Math.floor(bitCount / 8);
    bytes[0] |= this.#sharedByte;
    this.#sharedByte = bytes[wholeBytes] ?? 0;
    this.#segmentIndex++;
    return bytes.subarray(0, wholeBytes);
  }
}
