import { equalBytes, toHex } from "../../../base/bytes.ts";
import { corrupt, DeltapuffError } from "../../../base/errors.ts";
import { checkLimit, DEFAULT_LIMITS } from "../../../base/limits.ts";
import { awaitedLater } from "../../../base/promises.ts";
import { quickSha256Of, Sha256 } from "../../../io/checksums.ts";
import type { Source } from "../../../io/source.ts";
import type { ApplyRequest } from "../../common/format.ts";
import { KeptPages } from "../coders/common/kept_pages.ts";
import type { Origins } from "../coders/corrections/origins.ts";
import { projectionOf } from "../references/apply/projection.ts";
import { type Header, readHeader } from "../wire/header.ts";
import { RecordId, RecordReader } from "../wire/records.ts";
import { checkLayerSize } from "./sizes.ts";
import { readWindows } from "./window_reader.ts";

export async function applyPatch({ oldFile, patch, sink, job }: ApplyRequest): Promise<void> {
  const header = await readHeader(patch);
  const newBytes = header.new.size;
  checkLimit(job.limits, "maxOutputBytes", newBytes, "the size of the result");
  checkLimit(job.limits, "maxDepth", header.layerCount, "the depth of the new file");
  // A file of another size is not worth opening.
  if (oldFile.size !== header.old.size) await checkOldFile(oldFile, header);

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
  const { layerCount } = header;
  const isPlain = layerCount === 0 && recipe.payload.remaining === 0 && !lenders;
  const [layers] = await Promise.all([isPlain ? undefined : import("./layers.ts"), checkOldFile(oldFile, header)]);
  // The first windows' controls are decoded meanwhile.
  const oldBytes = awaitedLater(
    layers?.followRecipe(recipe.payload, lenders?.payload, oldFile, job) ?? Promise.resolve(oldFile),
  );
  const projection = await projectionOf(references?.payload, oldBytes, job);
  const readDeepest = (origins?: Origins) => {
    const checkSize = (bytes: number) => checkLayerSize(layerCount, bytes, newBytes, job);
    const traced = origins && projection.trace(origins);
    return projection.restore(readWindows(records, projection.oldBytes, traced, keptPages, checkSize, job));
  };
  const chunks = layers && layerCount > 0
    ? layers.foldLayers({ layerCount, newBytes, records, oldBytes, keptPages }, readDeepest, job)
    : readDeepest();
  const hash = new Sha256(newBytes);
  let written = 0;
  for await (const chunk of chunks) {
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

async function checkOldFile(oldFile: Source, header: Header): Promise<void> {
  const actual = await quickSha256Of(oldFile, oldFile.size + header.new.size);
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
