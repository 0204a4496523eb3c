import { checkLimit } from "../../base/limits.ts";
import { parseSideFile } from "../../deflate/puff/extents_text.ts";
import { huffWhole } from "../../formats/puffin/puff_whole.ts";
import { read } from "../../io/source.ts";
import type { Command } from "../common/command.ts";
import { checkNotOverwriting } from "../common/flags.ts";
import { blaming, Session, SIDE_FILE_FLAGS, sideFileOf } from "../common/puff_session.ts";
import { formatCount } from "../common/terminal.ts";

export const command: Command = {
  operands: ["IN", "OUT"],
  description: "Gives back the file that puff was given, from its output IN and the side file that it wrote.",
  flags: SIDE_FILE_FLAGS,
  async run(invocation) {
    const [inPath, outPath] = invocation.operands;
    const sidePath = sideFileOf(invocation, inPath);
    checkNotOverwriting(outPath, sidePath);
    using session = new Session(invocation, "apply");
    const output = session.output(outPath);
    const puffed = await session.source(inPath);
    const sideFile = await session.source(sidePath);
    const job = session.job(puffed.size);
    const extents = await blaming(sidePath, () => {
      checkLimit(job.limits, "maxHeaderBytes", sideFile.size, "its size");
      return parseSideFile(read(sideFile, 0, sideFile.size), puffed.size);
    });
    const { fileBytes } = await blaming(inPath, () => huffWhole(puffed, extents, output, job));
    await session.commit();
    invocation.summarize(`${outPath}: ${formatCount(fileBytes)} bytes`);
  },
};
