// What the zip commands that edit have in common.
import { DeltapuffError, invalidArgument } from "../../base/errors.ts";
import { ANDROID_MANIFEST, RESOURCE_TABLE } from "../../zip/apk.ts";
import { ZipArchive } from "../../zip/archive.ts";
import { METHOD_STORED } from "../../zip/records.ts";
import type { ZipCopyOptions } from "../../zip/types.ts";
import type { Flag, Invocation } from "./command.ts";
import { JSON_FLAG, RUN_FLAGS, runOptions } from "./flags.ts";
import { counted, formatCount, jsonText } from "./terminal.ts";
import { integerFlag } from "./values.ts";

export const EDIT_FLAGS: Record<string, Flag> = {
  "sync": { help: "wait for the disk, so that even a power loss cannot harm the archive" },
  "no-zip64": { help: "fail rather than write zip64" },
  "limit": RUN_FLAGS.limit,
  ...JSON_FLAG,
};

export const WRITE_FLAGS: Record<string, Flag> = {
  replace: { help: "replace entries of the same name" },
  align: { value: "N", help: "start each entry's data at a multiple of N, such as 4, 4096 or 16384" },
  ...RUN_FLAGS,
  ...EDIT_FLAGS,
};

export function writeOptions(invocation: Invocation): ZipCopyOptions {
  const level = integerFlag(invocation, "level");
  const align = integerFlag(invocation, "align");
  return { replace: invocation.has("replace"), level, align };
}

export function countOfEntries(count: number): string {
  return counted(count, "entry", "entries");
}

/** Edits the archive that the first operand names. `edit` says in a few words what it did. */
export async function editArchive(
  invocation: Invocation,
  { create }: { create: boolean },
  edit: (zip: ZipArchive) => Promise<string>,
): Promise<void> {
  const [path] = invocation.operands;
  const { has } = invocation;
  if (path === "-") throw invalidArgument("ARCHIVE is edited in place, so it cannot be -");
  const options = { ...runOptions(invocation), create, sync: has("sync"), zip64: !has("no-zip64") };
  await using zip = await ZipArchive.open(path, options);
  const done = await edit(zip).catch((error) => Promise.reject(withAdvice(error)));
  const hasJarSignature = zip.entries().some(({ name }) => /^META-INF\/[^/]+\.SF$/i.test(name));
  const resourceTable = zip.entry(ANDROID_MANIFEST) && zip.entry(RESOURCE_TABLE);
  const result = await zip.close();
  if (has("json")) invocation.print(jsonText(result));
  const writtenBytes = result.written.reduce((sum, { length }) => sum + length, 0);
  invocation.summarize(`${path}: ${done}; wrote ${formatCount(writtenBytes)} bytes`);
  if (resourceTable && resourceTable.method !== METHOD_STORED && writtenBytes > 0) {
    invocation.summarize(`${path}: ${RESOURCE_TABLE} is compressed, which Android refuses in an app for 11 or later`);
  }
  if (result.droppedSigningBlock) invocation.summarize(`${path}: its signing block is gone; it must be signed again`);
  else if (hasJarSignature && writtenBytes > 0) {
    invocation.summarize(`${path}: its JAR signature does not cover this edit; it must be signed again`);
  }
}

function withAdvice(error: unknown): unknown {
  if (!(error instanceof DeltapuffError) || error.code !== "exists") return error;
  return new DeltapuffError("exists", `${error.message}; --replace allows that`);
}
