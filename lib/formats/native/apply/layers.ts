// What only a patch with layers needs. It is a third of the applier's modules, so it is loaded on demand.
import { checkLimit } from "../../../base/limits.ts";
import type { Source } from "../../../io/source.ts";
import type { Job } from "../../../pool/job.ts";
import type { KeptPages } from "../coders/common/kept_pages.ts";
import { Origins } from "../coders/corrections/origins.ts";
import type { RecordReader } from "../wire/records.ts";
import { fold } from "./fold.ts";
import { LayerReader } from "./layer_reader.ts";
import { checkLayerSize } from "./sizes.ts";

export { followRecipe } from "./recipe.ts";

export interface Layers {
  layerCount: number;
  newBytes: number;
  records: RecordReader;
  oldBytes: Promise<Source>;
  keptPages: KeptPages;
}

/** `readDeepest` gives the deepest layer and fills its origins. Each fold gives the layer above, up to the file. */
export function foldLayers(
  { layerCount, newBytes, records, oldBytes, keptPages }: Layers,
  readDeepest: (origins: Origins) => AsyncIterable<Uint8Array>,
  job: Job,
): AsyncIterable<Uint8Array> {
  const sizeCheckOf = (layer: number) => (bytes: number) => checkLayerSize(layer, bytes, newBytes, job);
  let origins = new Origins({
    mayBeRepeated: (range) => keptPages.overlap(range),
    checkCount: (count) => checkLimit(job.limits, "maxEntries", count, "the number of copies that the patch repeats"),
  });
  let chunks = readDeepest(origins);
  for (let layer = layerCount - 1; layer >= 0; layer--) {
    const reader = new LayerReader(bounded(chunks, sizeCheckOf(layer + 1), job));
    const input = { reader, origins, records, layer, oldBytes, checkSize: sizeCheckOf(layer) };
    origins = new Origins();
    chunks = fold(input, layer > 0 ? origins : undefined, job);
  }
  return chunks;
}

async function* bounded(
  chunks: AsyncIterable<Uint8Array>,
  checkSize: (bytes: number) => void,
  job: Job,
): AsyncGenerator<Uint8Array> {
  let layerBytes = 0;
  for await (const chunk of chunks) {
    layerBytes += chunk.length;
    checkSize(layerBytes);
    await job.pool.breathe();
    yield chunk;
  }
}
