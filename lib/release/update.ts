import { applyFile } from "../api/apply.ts";
import { DeltapuffError, invalidArgument } from "../base/errors.ts";
import { streamFrom } from "../base/iterables.ts";
import { checkLimit, resolveLimits } from "../base/limits.ts";
import { pathText } from "../io/files.ts";
import { Inputs, isPath } from "../io/input.ts";
import { openOutput } from "../io/output.ts";
import { unlessMissing } from "../io/shared_folder.ts";
import { chooseJobs, type FileOptions, type RunOptions } from "../pool/job.ts";
import { checkNotPublished } from "./folder_storage.ts";
import { MANIFEST_NAME, namesIn, readManifest, type StoredFile } from "./manifest.ts";
import type { ReleaseStorage } from "./storage.ts";
import { checkAgainst, fingerprintOf, requireStored } from "./transfer.ts";

/** What `update` did. */
export interface UpdateResult {
  /** The name of the release that the file now is. */
  release: string;
  /** "none" if it was that release already. */
  method: "none" | "patch" | "download";
  /** The bytes fetched, those of a failed patch included and those of the manifest not. */
  fetchedBytes: number;
  /** Why the whole release was downloaded although the manifest has a patch. */
  patchError?: DeltapuffError;
}

/**
 * Brings a file up to the newest release in a storage: by a patch if there is one for its hash, and by downloading the
 * release if there is none, the patch fails or the file does not exist. Only bytes with the manifest's SHA-256 replace
 * the file. The manifest is not signed, so it is as trustworthy as the storage and the way there.
 */
export async function update(
  storage: Pick<ReleaseStorage, "read">,
  file: string | URL,
  options: RunOptions & FileOptions = {},
): Promise<UpdateResult> {
  if (!isPath(file)) throw invalidArgument("the file to update must be a path");
  const { signal } = options;
  const limits = resolveLimits(options.limits);
  const jobs = chooseJobs(options.jobs, "apply");
  const manifest = await readManifest(await requireStored(storage, MANIFEST_NAME, signal), limits, signal);
  const { newest, patches } = manifest;
  const local = await unlessMissing(() => fingerprintOf(file, signal));
  const result: UpdateResult = { release: newest.name, method: "none", fetchedBytes: 0 };
  if (local?.sha256 === newest.sha256) return result;
  checkNotPublished(storage, pathText(file), namesIn(manifest));
  checkLimit(limits, "maxOutputBytes", newest.size, `the size of ${newest.name}`);

  async function fetchChecked(inputs: Inputs, stored: StoredFile) {
    const check = checkAgainst(stored, (count) => {
      result.fetchedBytes += count;
    });
    return inputs.reader((await requireStored(storage, stored.name, signal)).pipeThrough(check), stored.name);
  }

  const patch = patches.find(({ from }) => from.sha256 === local?.sha256);
  if (patch) {
    try {
      using inputs = new Inputs(signal);
      const stream = streamFrom((await fetchChecked(inputs, patch)).rest());
      const bounds = { limits: { ...limits, maxOutputBytes: newest.size }, expectSha256: newest.sha256 };
      await applyFile(file, stream, file, { ...options, jobs, ...bounds });
      return { ...result, method: "patch" };
    } catch (error) {
      signal?.throwIfAborted();
      if (!(error instanceof DeltapuffError)) throw error;
      result.patchError = error;
    }
  }

  using output = openOutput(file);
  using inputs = new Inputs(signal);
  const download = await fetchChecked(inputs, newest);
  for await (const chunk of download.rest()) {
    await output.write(chunk);
    options.onProgress?.({ stage: "download", done: download.offset, total: newest.size });
  }
  signal?.throwIfAborted();
  await output.commit();
  return { ...result, method: "download" };
}
