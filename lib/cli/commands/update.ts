import { invalidArgument } from "../../base/errors.ts";
import { update } from "../../release/update.ts";
import type { Command } from "../common/command.ts";
import { JSON_FLAG, RUN_FLAGS, runOptions } from "../common/flags.ts";
import { STORAGE_FLAGS, storageOf } from "../common/storage_operand.ts";
import { formatCount, jsonText } from "../common/terminal.ts";

export const command: Command = {
  operands: ["STORAGE", "FILE"],
  description: "Brings FILE up to the newest release: by a patch if one fits, and else by downloading the release.\n" +
    "STORAGE is the folder or http(s) URL that publish wrote to. FILE need not exist.",
  flags: { ...STORAGE_FLAGS, ...RUN_FLAGS, ...JSON_FLAG },
  async run(invocation) {
    const path = invocation.operands[1];
    if (path === "-") throw invalidArgument("FILE is replaced in place, so it cannot be -");
    const result = await update(await storageOf(invocation), path, runOptions(invocation));
    const { release, method, fetchedBytes, patchError } = result;
    if (invocation.has("json")) return invocation.print(jsonText({ ...result, patchError: patchError?.message }));
    if (method === "none") return invocation.summarize(`${path}: already ${release}`);
    if (patchError) invocation.summarize(`the patch failed: ${patchError.message}`);
    const way = method === "patch" ? "a patch" : "a full download";
    invocation.summarize(`${path}: now ${release}, by ${way}; fetched ${formatCount(fetchedBytes)} bytes`);
  },
};
