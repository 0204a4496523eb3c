// Compresses additions on the pool, a few ahead of the writer. Sizes are known before an entry is given its place.
import { batches } from "../base/batches.ts";
import { concat } from "../base/bytes.ts";
import { Disposables } from "../base/disposables.ts";
import { DeltapuffError, invalidArgument } from "../base/errors.ts";
import { collect } from "../base/iterables.ts";
import { KIB, MIB } from "../base/limits.ts";
import { deflateBatchTask } from "../deflate/zlib/deflate.ts";
import type { DeflateSettings } from "../deflate/zlib/parse_model.ts";
import { crc32 } from "../io/checksums.ts";
import { Inputs } from "../io/input.ts";
import { Scratch } from "../io/scratch.ts";
import { MemorySource } from "../io/source.ts";
import { spillFileOpener } from "../io/temporary_file.ts";
import { MIN_PARALLEL_BYTES } from "../pool/job.ts";
import { Pool } from "../pool/pool.ts";
import type { Addition, Content } from "./additions.ts";
import type { Editor } from "./editor.ts";
import type { Payload } from "./entry_writer.ts";

/** Entries up to this size are compressed together, in one task. A larger one is streamed. */
const BATCH_BYTES = 256 * KIB;
/** Added to each entry's size in a batch, so that a batch of tiny files does not keep too many open. */
const ENTRY_COST_BYTES = 8 * KIB;
/** What each batch in flight may hold in memory. The rest waits in a temporary file. */
const SCRATCH_BYTES = 16 * MIB;

export interface WriteSettings {
  jobs: number;
  tempDir: string;
  signal: AbortSignal;
  onWritten(count: number): void;
}

/** What one batch has open until it is written. */
class Workspace implements Disposable {
  readonly scratch: Scratch;
  #inputs: Inputs | undefined;

  constructor({ signal, tempDir }: WriteSettings) {
    this.#inputs = new Inputs(signal);
    this.scratch = new Scratch(SCRATCH_BYTES, spillFileOpener(tempDir));
  }

  /** A batch that outlives a failure elsewhere must open no more files, since nobody would close them. */
  get inputs(): Inputs {
    if (!this.#inputs) throw new DeltapuffError("internal", "the batch was given up");
    return this.#inputs;
  }

  [Symbol.dispose](): void {
    this.#inputs?.[Symbol.dispose]();
    this.#inputs = undefined;
    this.scratch[Symbol.dispose]();
  }
}

/** Writes in the order given, so the archive's bytes depend neither on `jobs` nor on timing. */
export async function writeAdditions(editor: Editor, additions: Addition[], settings: WriteSettings): Promise<void> {
  const work = [...batches(additions, ({ from }) => (from.size ?? Infinity) + ENTRY_COST_BYTES, BATCH_BYTES)];
  const textBytes = additions.reduce((sum, { from }) => sum + (isDeflating(from) ? from.size ?? BATCH_BYTES : 0), 0);
  // The steps of one stream follow each other, so a single batch gains nothing from a worker.
  const jobs = textBytes < MIN_PARALLEL_BYTES ? 1 : Math.min(settings.jobs, work.length);
  using workspaces = new Disposables();
  using pool = new Pool(jobs, { signal: settings.signal });
  const prepared = pool.map(work, async (batch) => {
    const workspace = workspaces.use(new Workspace(settings));
    return { batch, workspace, payloads: await prepare(batch, workspace, pool) };
  });
  let count = 0;
  for await (const { batch, workspace, payloads } of prepared) {
    for (const [index, addition] of batch.entries()) await editor.put(addition, payloads[index], pool);
    workspace[Symbol.dispose]();
    count += batch.length;
    settings.onWritten(count);
    await pool.breathe();
  }
}

async function prepare(batch: Addition[], workspace: Workspace, pool: Pool): Promise<Payload[]> {
  const payloads: Payload[] = [];
  const small: { index: number; text: Uint8Array; level: number }[] = [];
  for (const [index, { from }] of batch.entries()) {
    if ("data" in from) payloads[index] = from;
    else if (from.level === 0) payloads[index] = await stored(from, workspace);
    else if ((from.size ?? Infinity) > BATCH_BYTES) payloads[index] = await deflated(from, workspace, pool);
    else small.push({ index, text: concat(await collect(piecesOf(from, workspace))), level: from.level });
  }
  if (small.length === 0) return payloads;
  const plain = small.map(({ text }) => ({ size: text.length, crc32: crc32(text) }));
  const texts = small.map(({ text, level }) => ({ text, settings: settingsFor(level) }));
  const outputs = await pool.run(deflateBatchTask, texts);
  for (const [at, { index }] of small.entries()) {
    payloads[index] = { ...plain[at], data: new MemorySource(outputs[at]) };
  }
  return payloads;
}

async function stored(content: Content, workspace: Workspace): Promise<Payload> {
  if (content.size !== undefined) {
    const data = await workspace.inputs.source(content.open(), workspace.scratch);
    return { data, size: data.size };
  }
  const data = workspace.scratch.spool();
  for await (const piece of piecesOf(content, workspace)) await data.write(piece);
  return { data, size: data.size };
}

async function deflated(content: Content, workspace: Workspace, pool: Pool): Promise<Payload> {
  const { deflateStream } = await import("../deflate/zlib/deflate_stream.ts");
  const payload = { data: workspace.scratch.spool(), size: 0, crc32: 0 };
  async function* measured(): AsyncGenerator<Uint8Array> {
    for await (const piece of piecesOf(content, workspace)) {
      payload.size += piece.length;
      payload.crc32 = crc32(piece, payload.crc32);
      yield piece;
    }
  }
  for await (const output of deflateStream(pool, measured(), settingsFor(content.level))) {
    await payload.data.write(output);
  }
  return payload;
}

function piecesOf(content: Content, { inputs }: Workspace): AsyncIterable<Uint8Array> {
  const input = content.open();
  const isForeignStream = input instanceof ReadableStream && content.size === undefined;
  return inputs.reader(isForeignStream ? input.pipeThrough(bytesOnly()) : input, "an added file").rest();
}

/** A stream of strings or of wider arrays would otherwise be copied as other bytes than were meant. */
function bytesOnly(): TransformStream<Uint8Array, Uint8Array> {
  return new TransformStream({
    transform(chunk, controller) {
      if (!(chunk instanceof Uint8Array)) throw invalidArgument("an added stream must give Uint8Array chunks");
      controller.enqueue(chunk);
    },
  });
}

function isDeflating(from: Content | Payload): boolean {
  return "level" in from && from.level > 0;
}

function settingsFor(level: number): DeflateSettings {
  return { level, strategy: 0, wrapped: false };
}
