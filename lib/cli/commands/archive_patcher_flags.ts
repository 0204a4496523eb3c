// The command line of archive-patcher's FileByFileTool, so that its scripts run unchanged.
import { diffFiles } from "../../api/diff.ts";
import { invalidArgument } from "../../base/errors.ts";
import { limitOldBlob, limitRecompression } from "../../formats/file_by_file/modifiers.ts";
import type { PlanModifier } from "../../formats/file_by_file/plan.ts";
import type { Command, Flag, Invocation } from "../common/command.ts";
import { checkNotOverwriting, checkNotTerminal, inputsOf, RUN_FLAGS, runOptions, targetOf } from "../common/flags.ts";
import { formatCount } from "../common/terminal.ts";
import { sizeFlag } from "../common/values.ts";
import { command as applyCommand } from "./apply.ts";

export const LIMITER_FLAGS: Record<string, Flag> = {
  trl: { value: "SIZE", help: "for file-by-file: the most bytes that applying may recompress" },
  dfobsl: { value: "SIZE", help: "for file-by-file: the most that applying may inflate the old file to" },
};

/** In archive-patcher's order. */
export function limitersOf(invocation: Invocation): PlanModifier[] | undefined {
  const limiters = Object.entries({ trl: limitRecompression, dfobsl: limitOldBlob })
    .filter(([flag]) => invocation.has(flag)).map(([flag, limiter]) => limiter(sizeFlag(invocation, flag)!));
  return limiters.length > 0 ? limiters : undefined;
}

export const command: Command = {
  operands: [],
  description: "Makes or applies a File-by-File v1 patch, with the flags of archive-patcher's FileByFileTool.",
  flags: {
    generate: { help: "make PATCH from OLD and NEW" },
    apply: { help: "rebuild NEW from OLD and PATCH" },
    old: { value: "OLD", help: "the old zip file" },
    new: { value: "NEW", help: "the new zip file" },
    patch: { value: "PATCH", help: "the patch" },
    ...LIMITER_FLAGS,
    compress: { help: "wrap the patch in gzip" },
    ...RUN_FLAGS,
  },
  async run(invocation) {
    if (invocation.has("generate") === invocation.has("apply")) {
      throw invalidArgument("give one of --generate and --apply");
    }
    const [oldPath, newPath, patchPath] = ["old", "new", "patch"].map((flag) => {
      if (!invocation.has(flag)) throw invalidArgument(`missing --${flag}`);
      return invocation.text(flag)!;
    });
    if (invocation.has("generate")) return await generate(invocation, oldPath, newPath, patchPath);
    const misplaced = [...Object.keys(LIMITER_FLAGS), "compress"].find((flag) => invocation.has(flag));
    if (misplaced) throw invalidArgument(`--${misplaced} goes with --generate only`);
    await applyCommand.run({ ...invocation, operands: [oldPath, patchPath, newPath] });
  },
};

async function generate(invocation: Invocation, oldPath: string, newPath: string, patchPath: string): Promise<void> {
  checkNotOverwriting(patchPath, oldPath, newPath);
  checkNotTerminal(patchPath);
  const [oldFile, newFile] = inputsOf(oldPath, newPath);
  const { patchBytes } = await diffFiles(oldFile, newFile, targetOf(patchPath), {
    ...runOptions(invocation),
    format: "file-by-file",
    compress: invocation.has("compress"),
    modifiers: limitersOf(invocation),
  });
  invocation.summarize(`${patchPath}: file-by-file patch of ${formatCount(patchBytes)} bytes`);
}
