import { type PatchOutcome, publish, type PublishResult } from "../../release/publish.ts";
import type { Command } from "../common/command.ts";
import { DIFF_FLAGS, diffOptions, JSON_FLAG } from "../common/flags.ts";
import { STORAGE_FLAGS, storageOf } from "../common/storage_operand.ts";
import { formatCount, jsonText, printable } from "../common/terminal.ts";
import { integerFlag, percentFlag, timeFlag } from "../common/values.ts";

const SUMMARIES: Record<PublishResult["status"], string> = {
  complete: "published",
  partial: "the time ran out; run this again to go on",
  superseded: "a later release is published already, so the manifest was left alone",
};

export const command: Command = {
  operands: ["STORAGE", "RELEASE..."],
  description: "Makes the patches from the last releases to the newest, and the manifest that update reads.\n" +
    "STORAGE is a folder or an http(s) URL. Each RELEASE names a file in it: oldest first, the newest last.",
  flags: {
    "last": { value: "N", help: "how many earlier releases get a patch (default 5)" },
    "min-saving": { value: "PERCENT", help: "drop a patch that saves less of the full download (default 10)" },
    "time-budget": { value: "TIME", help: "stop after this long, such as 45s or 10m; the next run goes on" },
    ...STORAGE_FLAGS,
    ...DIFF_FLAGS,
    "temp-dir": { value: "FOLDER", help: "where data goes that does not fit in memory (default: the system's)" },
    ...JSON_FLAG,
  },
  async run(invocation) {
    const releases = invocation.operands.slice(1);
    const result = await publish(await storageOf(invocation), releases, {
      ...diffOptions(invocation),
      last: integerFlag(invocation, "last"),
      minSaving: percentFlag(invocation, "min-saving"),
      timeBudgetMs: timeFlag(invocation, "time-budget"),
    });
    if (invocation.has("json")) return invocation.print(jsonText(result));
    for (const outcome of result.patches) invocation.print(lineFor(outcome));
    invocation.summarize(`${releases.at(-1)}: ${SUMMARIES[result.status]}`);
  },
};

function lineFor({ from, status, patchBytes }: PatchOutcome): string {
  const size = patchBytes === undefined ? "" : `${formatCount(patchBytes)} bytes`;
  return `${status.padEnd(8)} ${size.padStart(19)}  from ${printable(from)}`;
}
