import { equalBytes, toHex } from "../../../base/bytes.ts";
import { corrupt, DeltapuffError } from "../../../base/errors.ts";
import { checkLimit, DEFAULT_LIMITS } from "../../../base/limits.ts";
import { awaitedLater } from "../../../base/promises.ts";
import { Sha256, sha256Of } from "../../../io/checksums.ts";
import type { Source } from "../../../io/source.ts";
import type { Job } from "../../../pool/job.ts";
import type { ApplyRequest } from "../../common/format.ts";
import { KeptPages } from "../coders/common/kept_pages.ts";
import { Origins, type RepeatRules } from "../coders/corrections/origins.ts";
import { type Projection, projectionOf } from "../references/apply/projection.ts";
import { type Header, readHeader } from "../wire/header.ts";
import { MAX_FRAMING_RATIO } from "../wire/items.ts";
import { RecordId, RecordReader } from "../wire/records.ts";
import { fold } from "./fold.ts";
import { LayerReader } from "./layer_reader.ts";
import { checkExpansion, followRecipe } from "./recipe.ts";
import { readWindows } from "./window_reader.ts";

export async function applyPatch({ oldFile, patch, sink, job }: ApplyRequest): Promise<void> {
  const header = await readHeader(patch);
  const newBytes = header.new.size;
  checkLimit(job.limits, "maxOutputBytes", newBytes, "the size of the result");
  checkLimit(job.limits, "maxDepth", header.layerCount, "the depth of the new file");
  // A file of another size is not worth opening.
  if (oldFile.size !== header.old.size) checkOldFile(oldFile, header);

  const records = new RecordReader(patch, job.limits);
  try {
    await applyRecords(header, records, { oldFile, sink, job });
  } catch (error) {
    // One flipped bit can look like an unknown id or a huge size.
    const blamesOthers = error instanceof DeltapuffError && (error.code === "unsupported" || error.code === "limit");
    if (blamesOthers) await records.checkIntact(2 * newBytes + DEFAULT_LIMITS.maxHeaderBytes);
    throw error;
  }
}

async function applyRecords(
  header: Header,
  records: RecordReader,
  { oldFile, sink, job }: Omit<ApplyRequest, "patch">,
): Promise<void> {
  const newBytes = header.new.size;
  const recipe = await records.next("recipe");
  if (recipe?.id !== RecordId.Recipe) throw corrupt("the patch has no recipe");
  const lenders = await records.nextBeforeWindows("recipe", RecordId.Lenders);
  const kept = await records.nextBeforeWindows("recipe", RecordId.KeptPages);
  const references = await records.nextBeforeWindows("recipe", RecordId.References);
  const keptPages = kept ? KeptPages.decode(kept.payload, job.limits) : new KeptPages();
  // The first windows' controls are decoded meanwhile.
  const oldBytes = awaitedLater(followRecipe(recipe.payload, lenders?.payload, oldFile, job));
  // By now a worker is starting, if one pays. Nothing is heard of the recipe until the file is known to be the right one.
  checkOldFile(oldFile, header);
  const projection = await projectionOf(references?.payload, oldBytes, job);
  const hash = new Sha256(oldFile.size + newBytes);
  let written = 0;
  for await (const chunk of rebuild(header, records, oldBytes, keptPages, projection, job)) {
    written += chunk.length;
    checkLayerSize(0, written, newBytes, job);
    hash.update(chunk);
    await sink.write(chunk);
    job.progress("apply", written, newBytes);
  }
  await oldBytes;
  await records.finish();
  const actual = hash.digest();
  if (!equalBytes(actual, header.new.sha256)) {
    throw new DeltapuffError(
      "wrong-result",
      `the result's SHA-256 is ${toHex(actual)}, not ${toHex(header.new.sha256)}`,
    );
  }
  if (written < newBytes) throw corrupt("the patch gives fewer bytes than it states");
}

function checkOldFile(oldFile: Source, header: Header): void {
  const actual = sha256Of(oldFile, oldFile.size + header.new.size);
  if (equalBytes(actual, header.old.sha256) && oldFile.size === header.old.size) return;
  if (equalBytes(actual, header.new.sha256)) {
    throw new DeltapuffError("already-new", "the old file is already the new one: there is nothing to apply");
  }
  const expected = `SHA-256 ${toHex(header.old.sha256)} (${header.old.size} bytes)`;
  throw new DeltapuffError(
    "wrong-old",
    `wrong old file: the patch needs ${expected}, and this is ${toHex(actual)} (${oldFile.size} bytes)`,
  );
}

/** The windows give the deepest layer, and each fold the one above it, down to the file. */
function rebuild(
  header: Header,
  records: RecordReader,
  oldBytes: Promise<Source>,
  keptPages: KeptPages,
  projection: Projection,
  job: Job,
): AsyncIterable<Uint8Array> {
  const repeats: RepeatRules = {
    mayBeRepeated: (range) => keptPages.overlap(range),
    checkCount: (count) => checkLimit(job.limits, "maxEntries", count, "the number of copies that the patch repeats"),
  };
  let origins = header.layerCount > 0 ? new Origins(repeats) : undefined;
  const sizeCheckOf = (layer: number) => (bytes: number) => checkLayerSize(layer, bytes, header.new.size, job);
  let chunks = projection.restore(readWindows(
    records,
    projection.oldBytes,
    origins && projection.trace(origins),
    keptPages,
    sizeCheckOf(header.layerCount),
    job,
  ));
  for (let layer = header.layerCount - 1; layer >= 0; layer--) {
    const input = {
      reader: new LayerReader(bounded(chunks, sizeCheckOf(layer + 1), job)),
      origins: origins!,
      records,
      layer,
      oldBytes,
      checkSize: sizeCheckOf(layer),
    };
    origins = layer > 0 ? new Origins() : undefined;
    chunks = fold(input, origins, job);
  }
  return chunks;
}

/** Layer 0 is the file. */
function checkLayerSize(layer: number, layerBytes: number, fileBytes: number, job: Job): void {
  if (layer > 0) checkExpansion(layerBytes / MAX_FRAMING_RATIO - fileBytes, fileBytes, job);
  else if (layerBytes > fileBytes) throw corrupt("the patch gives more bytes than it states");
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
