import { importPrivateKeys } from "../../release/keys.ts";
import type { PatchOutcome } from "../../release/publication.ts";
import { publish, type PublishOptions, type PublishResult } from "../../release/publish.ts";
import type { Command, Invocation } from "../common/command.ts";
import { DIFF_FLAGS, diffOptions, JSON_FLAG } from "../common/flags.ts";
import { requireFleet } from "../common/fleet_slot.ts";
import { publicLocation, STORAGE_FLAGS, storageOf } from "../common/storage_operand.ts";
import { formatCount, jsonText, printable } from "../common/terminal.ts";
import { keyFilesOf } from "../common/text_file.ts";
import { integerFlag, percentFlag, timeFlag } from "../common/values.ts";

const SUMMARIES: Record<PublishResult["status"], string> = {
  complete: "published",
  partial: "the time ran out; run this again to go on",
  superseded: "a later release is published already, so the manifest was left alone",
};

export const command: Command = {
  operands: ["STORAGE", "RELEASE..."],
  description: "Makes the patches from the last releases to the newest, and the manifest that update reads.\n" +
    "STORAGE is a folder, an http(s) URL or s3://bucket/prefix. Each RELEASE names a file in it, oldest first.",
  flags: {
    "last": { value: "N", help: "how many earlier releases get a patch (default 5)" },
    "min-saving": { value: "PERCENT", help: "drop a patch that saves less of the full download (default 10)" },
    "time-budget": { value: "TIME", help: "stop after this long, such as 45s or 10m; the next run goes on" },
    "force-order": { help: "take the order of the releases as given, against their numbers or the manifest" },
    "sign-key": { value: "FILE", help: "sign the manifest with this private key; may be given several times" },
    "product": { value: "NAME", help: "a name for the manifest to state, where one key signs several products" },
    "queue": { value: "URL", help: "have workers make the patches, through this Redis (as deltapuff-fleet only)" },
    ...STORAGE_FLAGS,
    "single-writer": { help: "for a URL: runs never overlap, so write without conditions" },
    ...DIFF_FLAGS,
    "temp-dir": { value: "FOLDER", help: "where data goes that does not fit in memory (default: the system's)" },
    ...JSON_FLAG,
  },
  async run(invocation) {
    const releases = invocation.operands.slice(1);
    const result = await publishAsAsked(invocation, releases);
    if (invocation.has("json")) return invocation.print(jsonText(result));
    for (const outcome of result.patches) invocation.print(lineFor(outcome));
    for (const warning of result.warnings ?? []) invocation.summarize(`warning: ${warning}`);
    invocation.summarize(`${releases.at(-1)}: ${SUMMARIES[result.status]}`);
  },
};

async function publishAsAsked(invocation: Invocation, releases: string[]): Promise<PublishResult> {
  const queueUrl = invocation.text("queue");
  const fleet = queueUrl === undefined ? undefined : requireFleet("--queue");
  const storage = await storageOf(invocation);
  const options: PublishOptions = {
    ...diffOptions(invocation),
    last: integerFlag(invocation, "last"),
    minSaving: percentFlag(invocation, "min-saving"),
    timeBudgetMs: timeFlag(invocation, "time-budget"),
    forceOrder: invocation.has("force-order"),
    signKey: await keyFilesOf(invocation, "sign-key", importPrivateKeys),
    product: invocation.text("product"),
  };
  if (!fleet) return publish(storage, releases, options);
  return fleet.publishOnFleet(storage, releases, options, {
    queueUrl: queueUrl!,
    location: publicLocation(invocation.operands[0]),
    singleWriter: invocation.has("single-writer"),
    report: invocation.summarize,
  });
}

function lineFor({ from, status, patchBytes }: PatchOutcome): string {
  const size = patchBytes === undefined ? "" : `${formatCount(patchBytes)} bytes`;
  return `${status.padEnd(8)} ${size.padStart(19)}  from ${printable(from)}`;
}
