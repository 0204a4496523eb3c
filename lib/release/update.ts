import { applyFile } from "../api/apply.ts";
import { DeltapuffError, invalidArgument, unsupported } from "../base/errors.ts";
import { streamFrom } from "../base/iterables.ts";
import { checkLimit, type Limits, resolveLimits } from "../base/limits.ts";
import { VERSION } from "../base/version.ts";
import { pathText } from "../io/files.ts";
import { Inputs, isPath } from "../io/input.ts";
import { openOutput } from "../io/output.ts";
import { unlessMissing } from "../io/shared_folder.ts";
import type { StreamReader } from "../io/stream_reader.ts";
import { chooseJobs, type FileOptions, type RunOptions } from "../pool/job.ts";
import { advanceState, checkProduct, STATE_SUFFIX } from "./client_state.ts";
import { checkNotPublished } from "./folder_storage.ts";
import { importPublicKeys } from "./keys.ts";
import {
  isApplicableBy,
  type Manifest,
  MANIFEST_NAME,
  manifestOf,
  namesIn,
  readManifest,
  type StoredFile,
} from "./manifest.ts";
import { checkSigned } from "./signature.ts";
import type { ReleaseStorage } from "./storage.ts";
import { checkAgainst, fingerprintOf, requireStored, type StorageReader } from "./transfer.ts";

/** Options of `update`. */
export interface UpdateOptions extends RunOptions, FileOptions {
  /** The text of an Ed25519 public key in PEM, or several. The manifest must then be signed with one of them. */
  publicKey?: string | readonly string[];
  /** The name that the manifest must state. Give it where one key signs several products. */
  product?: string;
  /**
   * With `publicKey`: the file that remembers the last manifest, so that an older one is refused. Default: the path of
   * the updated file, with ".deltapuff-state" added.
   */
  stateFile?: string | URL;
}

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
 * the file. With `publicKey`, a manifest that is unsigned, altered, foreign or replayed fails as `untrusted` and changes
 * nothing. Without it, the manifest is as trustworthy as the storage and the way there.
 */
export async function update(
  storage: Pick<ReleaseStorage, "read">,
  file: string | URL,
  options: UpdateOptions = {},
): Promise<UpdateResult> {
  if (!isPath(file)) throw invalidArgument("the file to update must be a path");
  const { signal } = options;
  const limits = resolveLimits(options.limits);
  // A wrong number should not wait for the day when there is a patch.
  chooseJobs(options.jobs, "apply");
  const manifest = await fetchManifest(storage, limits, options);
  const { newest, patches } = manifest;
  const local = await unlessMissing(() => fingerprintOf(file, signal));
  const result: UpdateResult = { release: newest.name, method: "none", fetchedBytes: 0 };
  const isNewest = local?.sha256 === newest.sha256;
  if (!isNewest) checkNotPublished(storage, pathText(file), namesIn(manifest));
  // Before the file changes, so that no crash leaves a new file with an old memory.
  if (options.publicKey !== undefined) {
    await advanceState(pathText(options.stateFile ?? pathText(file) + STATE_SUFFIX), manifest);
  }
  if (isNewest) return result;
  checkLimit(limits, "maxOutputBytes", newest.size, `the size of ${newest.name}`);

  async function fetchChecked(inputs: Inputs, stored: StoredFile): Promise<StreamReader> {
    const check = checkAgainst(stored, (count) => {
      result.fetchedBytes += count;
    });
    return inputs.reader((await requireStored(storage, stored, signal)).body.pipeThrough(check), stored.name);
  }

  const fitting = patches.filter(({ from }) => from.sha256 === local?.sha256);
  const patch = fitting.find((each) => isApplicableBy(VERSION, each));
  if (!patch && fitting.length > 0) {
    result.patchError = unsupported(`the patch needs deltapuff ${fitting[0].oldestApplier}, and this is ${VERSION}`);
  }
  if (patch) {
    try {
      using inputs = new Inputs(signal);
      const stream = streamFrom((await fetchChecked(inputs, patch)).rest());
      const bounds = { limits: { ...limits, maxOutputBytes: newest.size }, expectSha256: newest.sha256 };
      await applyFile(file, stream, file, { ...options, ...bounds });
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

async function fetchManifest(storage: StorageReader, limits: Limits, options: UpdateOptions): Promise<Manifest> {
  const { publicKey, product, stateFile, signal } = options;
  if (stateFile !== undefined && (publicKey === undefined || !isPath(stateFile))) {
    throw invalidArgument("the state file must be a path, and is of use only with a public key");
  }
  const keys = publicKey === undefined ? undefined : await importPublicKeys(publicKey, "the public key");
  const root = await readManifest((await requireStored(storage, { name: MANIFEST_NAME }, signal)).body, limits, signal);
  if (keys) await checkSigned(root, keys);
  const manifest = manifestOf(root);
  checkProduct(product, manifest);
  return manifest;
}
