import { applyFile } from "../../api/apply.ts";
import { DeltapuffError } from "../../base/errors.ts";
import { HalfEditedError } from "../../io/stamp.ts";
import type { Command } from "../common/command.ts";
import { checkNotOverwriting, inputsOf, RUN_FLAGS, runOptions, targetOf } from "../common/flags.ts";
import { formatCount } from "../common/terminal.ts";
import { sizeFlag } from "../common/values.ts";

export const UNCHECKED = "the result is unchecked, as the patch has no SHA-256 of it; apply --expect-sha256 checks one";

export const command: Command = {
  operands: ["OLD", "PATCH", "NEW"],
  description:
    "Rebuilds NEW from OLD and a patch in any of the formats. NEW may be OLD. - is standard input or output.",
  flags: {
    "expect-sha256": { value: "HEX", help: "refuse a result with another hash" },
    "max-output": { value: "SIZE", help: "refuse a larger result" },
    ...RUN_FLAGS,
  },
  async run(invocation) {
    const [oldPath, patchPath, newPath] = invocation.operands;
    const [oldFile, patch] = inputsOf(oldPath, patchPath);
    checkNotOverwriting(newPath, patchPath);
    const options = runOptions(invocation);
    const expectSha256 = invocation.text("expect-sha256");
    const limits = { maxOutputBytes: sizeFlag(invocation, "max-output"), ...options.limits };
    const { format, newBytes } = await applyFile(oldFile, patch, targetOf(newPath), {
      ...options,
      limits,
      expectSha256,
    })
      .catch((error) => Promise.reject(nameTheFile(error, oldPath, patchPath)));
    const check = format === "native" || expectSha256 !== undefined ? "" : `; ${UNCHECKED}`;
    invocation.summarize(`${newPath}: ${formatCount(newBytes)} bytes rebuilt from a ${format} patch${check}`);
  },
};

/** The library speaks of "the old file" and "the patch". */
export function nameTheFile(error: unknown, oldPath: string, patchPath: string): unknown {
  if (!(error instanceof DeltapuffError) || ["io", "invalid-argument", "worker"].includes(error.code)) return error;
  if (error instanceof HalfEditedError) return error;
  const path = error.code === "wrong-old" || error.code === "already-new" ? oldPath : patchPath;
  const advice = error.code === "corrupt" || error.code === "truncated" ? "; get the patch again" : "";
  return new DeltapuffError(error.code, `${path === "-" ? "standard input" : path}: ${error.message}${advice}`);
}
