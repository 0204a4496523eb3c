import { invalidArgument } from "../../base/errors.ts";
import { importPublicKeys } from "../../release/keys.ts";
import { update } from "../../release/update.ts";
import type { Command } from "../common/command.ts";
import { JSON_FLAG, RUN_FLAGS, runOptions } from "../common/flags.ts";
import { STORAGE_FLAGS, storageOf } from "../common/storage_operand.ts";
import { formatCount, jsonText } from "../common/terminal.ts";
import { keyFilesOf } from "../common/text_file.ts";

export const command: Command = {
  operands: ["STORAGE", "FILE"],
  description: "Brings FILE up to the newest release: by a patch if one fits, and else by downloading the release.\n" +
    "STORAGE is the folder, http(s) URL or s3://bucket/prefix that publish wrote to. FILE need not exist.",
  flags: {
    "public-key": { value: "FILE", help: "take only a manifest signed with this key; may be given several times" },
    "product": { value: "NAME", help: "take only a manifest that states this name" },
    "state-file": { value: "FILE", help: "where to remember the last signed manifest (default: FILE.deltapuff-state)" },
    ...STORAGE_FLAGS,
    ...RUN_FLAGS,
    ...JSON_FLAG,
  },
  async run(invocation) {
    const path = invocation.operands[1];
    if (path === "-") throw invalidArgument("FILE is replaced in place, so it cannot be -");
    const result = await update(await storageOf(invocation), path, {
      ...runOptions(invocation),
      publicKey: await keyFilesOf(invocation, "public-key", importPublicKeys),
      product: invocation.text("product"),
      stateFile: invocation.text("state-file"),
    });
    const { release, method, fetchedBytes, patchError } = result;
    if (invocation.has("json")) return invocation.print(jsonText({ ...result, patchError: patchError?.message }));
    if (method === "none") return invocation.summarize(`${path}: already ${release}`);
    if (patchError) invocation.summarize(`the patch failed: ${patchError.message}`);
    const way = method === "patch" ? "a patch" : "a full download";
    invocation.summarize(`${path}: now ${release}, by ${way}; fetched ${formatCount(fetchedBytes)} bytes`);
  },
};
