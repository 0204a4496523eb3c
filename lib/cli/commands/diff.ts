import { diffFiles } from "../../api/diff.ts";
import type { Command } from "../common/command.ts";
import { checkNotOverwriting, checkNotTerminal, DIFF_FLAGS, diffOptions, inputsOf, targetOf } from "../common/flags.ts";
import { formatCount } from "../common/terminal.ts";

export const command: Command = {
  operands: ["OLD", "NEW", "PATCH"],
  description: "Makes a patch that rebuilds NEW from OLD, and checks it by applying it. - is standard input or output.",
  flags: { ...DIFF_FLAGS, "no-verify": { help: "skip the check" } },
  async run(invocation) {
    const [oldPath, newPath, patchPath] = invocation.operands;
    const [oldFile, newFile] = inputsOf(oldPath, newPath);
    checkNotOverwriting(patchPath, oldPath, newPath);
    checkNotTerminal(patchPath);
    const options = { ...diffOptions(invocation), verify: !invocation.has("no-verify") };
    const { format, patchBytes, newBytes } = await diffFiles(oldFile, newFile, targetOf(patchPath), options);
    const share = newBytes > 0 ? `, ${(100 * patchBytes / newBytes).toFixed(2)}% of ${newPath}` : "";
    invocation.summarize(`${patchPath}: ${format} patch of ${formatCount(patchBytes)} bytes${share}`);
  },
};
