/**
 * Small binary patches between deflate-compressed files (apk, jar, zip, tar.gz, png), rebuilt byte for byte, and fast
 * in-place zip editing.
 *
 * @module
 */
export { apply, applyFile, type ApplyResult } from "./lib/apply.ts";
export { diff, diffFiles, type DiffResult } from "./lib/diff.ts";
export { DeltapuffError, type ErrorCode } from "./lib/errors.ts";
export type { Input } from "./lib/io/input.ts";
export type { Target } from "./lib/io/output.ts";
export type { Effort, Progress } from "./lib/job.ts";
export { DEFAULT_LIMITS, type Limits } from "./lib/limits.ts";
export type { ApplyOptions, DiffOptions, FileOptions, Format, RunOptions } from "./lib/options.ts";
export { folderStorage } from "./lib/release/folder_storage.ts";
export { httpStorage, type HttpStorageOptions } from "./lib/release/http_storage.ts";
export { type PatchOutcome, publish, type PublishOptions, type PublishResult } from "./lib/release/publish.ts";
export type { ReleaseStorage } from "./lib/release/storage.ts";
export { update, type UpdateResult } from "./lib/release/update.ts";
