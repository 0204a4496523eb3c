import { formatSideFile } from "../../deflate/puff/extents_text.ts";
import { puffWhole } from "../../formats/puffin/puff_whole.ts";
import type { Command } from "../common/command.ts";
import { checkNotOverwriting } from "../common/flags.ts";
import { Session, SIDE_FILE_FLAGS, sideFileOf } from "../common/puff_session.ts";
import { counted, formatCount } from "../common/terminal.ts";

export const command: Command = {
  operands: ["IN", "OUT"],
  description: "Undoes the Huffman coding of IN's deflate streams, and lists them in a side file that huff needs.",
  flags: SIDE_FILE_FLAGS,
  async run(invocation) {
    const [inPath, outPath] = invocation.operands;
    const sidePath = sideFileOf(invocation, outPath);
    checkNotOverwriting(sidePath, inPath, outPath);
    using session = new Session(invocation, "diff");
    // The side file lands first, since OUT may be IN and is of no use without it.
    const sideFile = session.output(sidePath);
    const output = session.output(outPath);
    const file = await session.source(inPath);
    const layout = await puffWhole(file, output, session.job(file.size));
    await sideFile.write(formatSideFile(layout));
    await session.commit();
    const blocks = counted(layout.extents.length, "block");
    invocation.summarize(
      `${outPath}: ${formatCount(layout.puffedBytes)} bytes; ${blocks} puffed, listed in ${sidePath}`,
    );
  },
};
