import { ByteWriter } from "../../io/byte_writer.ts";
import type { Chunks } from "../../io/stream_reader.ts";
import type { Pool } from "../../pool/pool.ts";
import { deflateStepTask, startDeflate, STEP_BYTES } from "./deflate.ts";
import type { DeflateSettings } from "./parse_model.ts";

/** Compresses a text of any size on the pool, as stock zlib would. Each chunk is copied before the next is asked for. */
export async function* deflateStream(
  pool: Pool,
  chunks: Chunks,
  settings: DeflateSettings,
): AsyncGenerator<Uint8Array> {
  let state = startDeflate(settings);
  let gathered = new ByteWriter();
  async function step(isLast: boolean): Promise<Uint8Array> {
    const result = await pool.run(deflateStepTask, { state, chunk: gathered.view(), isLast });
    state = result.state;
    gathered = new ByteWriter();
    return result.output;
  }
  for await (const chunk of chunks) {
    for (let offset = 0; offset < chunk.length; offset += STEP_BYTES) {
      gathered.bytes(chunk.subarray(offset, offset + STEP_BYTES));
      // Waiting for as much as was left over keeps the redone work linear where one block spans megabytes.
      if (gathered.length >= Math.max(STEP_BYTES, state.tail.length)) yield await step(false);
    }
  }
  yield await step(true);
}
