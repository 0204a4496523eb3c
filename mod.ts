/**
 * Small binary patches between deflate-compressed files (apk, jar, zip, tar.gz, png), rebuilt byte for byte, and fast
 * in-place zip editing.
 *
 * @module
 */
import "./workers/entry.ts";

export { apply, applyFile, type ApplyResult } from "./lib/api/apply.ts";
export { diff, diffFiles, type DiffResult } from "./lib/api/diff.ts";
export { DeltapuffError, type ErrorCode } from "./lib/base/errors.ts";
export type { Input } from "./lib/io/input.ts";
export type { Target } from "./lib/io/output.ts";
export type { Effort, FileOptions, Progress, RunOptions } from "./lib/pool/job.ts";
export { DEFAULT_LIMITS, type Limits } from "./lib/base/limits.ts";
export type { ApplyOptions, DiffOptions, Format } from "./lib/api/options.ts";
export { folderStorage } from "./lib/release/folder_storage.ts";
export { httpStorage, type HttpStorageOptions } from "./lib/release/http/http_storage.ts";
export type { ServerOptions } from "./lib/release/http/options.ts";
export type { S3Credentials, S3StorageOptions } from "./lib/release/http/s3_settings.ts";
export { s3Storage } from "./lib/release/http/s3_storage.ts";
export { generateKeyPair, type KeyPair } from "./lib/release/keys.ts";
export type { PatchOutcome } from "./lib/release/publication.ts";
export { publish, type PublishOptions, type PublishResult } from "./lib/release/publish.ts";
export type { ReleaseStorage } from "./lib/release/storage.ts";
export { update, type UpdateOptions, type UpdateResult } from "./lib/release/update.ts";
export {
  bsdiff,
  type BsdiffOptions,
  bspatch,
  type DeflateStream,
  huff,
  locateDeflates,
  puff,
  type Puffed,
  type PuffExtent,
} from "./lib/api/building_blocks.ts";
export { divine } from "./lib/deflate/zlib/divine.ts";
export type { DeflateSettings } from "./lib/deflate/zlib/parse_model.ts";
export { findIncompatibleSettings } from "./lib/deflate/zlib/self_check.ts";
export { explain, type ExplainedEntry, type Explanation } from "./lib/api/explain.ts";
export { limitOldBlob, limitRecompression } from "./lib/formats/file_by_file/modifiers.ts";
export type { PlanModifier, PlannedEntry, PlanReason } from "./lib/formats/file_by_file/plan.ts";
export type { CodeShares, EntryStatus } from "./lib/formats/common/format.ts";
export type { ArchiveEntry } from "./lib/containers/zip_entries.ts";
export type { Range } from "./lib/base/bytes.ts";
export { ZipArchive } from "./lib/zip/archive.ts";
export type {
  ZipAddition,
  ZipAddOptions,
  ZipCloseResult,
  ZipCopyOptions,
  ZipEntry,
  ZipMergeOptions,
  ZipOpenOptions,
  ZipSelection,
} from "./lib/zip/types.ts";
