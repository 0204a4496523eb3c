// What goes through Redis: a job, its result and its failure. None holds a secret, and none is trusted when it is read.
import type { DiffOptions } from "../../api/options.ts";
import { DeltapuffError, type ErrorCode, unsupported } from "../../base/errors.ts";
import { Field } from "../json_field.ts";
import { droppedPatchOf, fileOf, patchOf, type StoredFile } from "../manifest.ts";
import type { MadePatch } from "../patch_maker.ts";

export const JOB_VERSION = 1;
/** Those that decide a patch's bytes. Listed, so that no key or header can come along. */
const SHARED_OPTIONS = [
  "format",
  "effort",
  "memory",
  "oldestApplier",
  "layout",
  "patchAlgorithm",
  "compress",
  "limits",
] as const;

export interface PatchJob {
  jobVersion: number;
  storage: string;
  singleWriter: boolean;
  oldName: string;
  /** As the publisher has read it. */
  newest: StoredFile;
  maxPatchBytes: number;
  options: DiffOptions;
}

export function sharedOptions(options: DiffOptions): DiffOptions {
  return Object.fromEntries(SHARED_OPTIONS.map((name) => [name, options[name]]));
}

/** `diff` checks the options. */
export function parseJob(data: unknown): PatchJob {
  const root = new Field(data, "the job");
  const jobVersion = root.member("jobVersion").count();
  if (jobVersion !== JOB_VERSION) throw unsupported(`the job is version ${jobVersion} and needs a newer deltapuff`);
  return {
    jobVersion,
    storage: root.member("storage").text(),
    singleWriter: root.member("singleWriter").value === true,
    oldName: root.member("oldName").name(),
    newest: fileOf(root.member("newest")),
    maxPatchBytes: root.member("maxPatchBytes").count(),
    options: sharedOptions(root.member("options").object()),
  };
}

export function parseResult(value: unknown): MadePatch {
  const root = new Field(value, "a worker's result");
  const status = root.member("status").text(/^(made|existing|dropped|missing)$/, "a status") as MadePatch["status"];
  if (status === "missing") return { status };
  const unsound = root.member("unsound").items().map((item) => item.name());
  if (status === "dropped") return { status, patch: droppedPatchOf(root.member("patch")), unsound };
  return { status, patch: patchOf(root.member("patch")), unsound };
}

/** BullMQ keeps only an error's message. */
export function spellFailure({ code, message }: DeltapuffError): string {
  return `[${code}] ${message}`;
}

/** A reason with no code is BullMQ's own, for a job whose workers kept dying. */
export function parseFailure(reason: string, oldName: string): DeltapuffError {
  const [, code = "worker", message = reason] = /^\[([a-z-]+)\] (.*)$/s.exec(reason) ?? [];
  // It is the worker whose arguments are wrong, not the publisher.
  const blame = code === "invalid-argument" ? "worker" : code as ErrorCode;
  return new DeltapuffError(blame, `a worker could not make the patch from ${oldName}: ${message}`);
}
