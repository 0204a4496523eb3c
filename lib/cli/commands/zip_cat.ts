import { Inputs } from "../../io/input.ts";
import { openOutput } from "../../io/output.ts";
import { ZipArchive } from "../../zip/archive.ts";
import type { Command } from "../common/command.ts";
import { inputsOf, RUN_FLAGS, runOptions, targetOf } from "../common/flags.ts";

export const command: Command = {
  operands: ["ARCHIVE", "NAME"],
  description: "Writes an entry's content to standard output, and checks its CRC-32. - is standard input.",
  flags: { limit: RUN_FLAGS.limit },
  async run(invocation) {
    const [path, name] = invocation.operands;
    await using zip = await ZipArchive.open(inputsOf(path)[0], { ...runOptions(invocation), readOnly: true });
    using inputs = new Inputs(invocation.signal);
    const content = inputs.reader(zip.stream(name), name);
    using output = openOutput(targetOf("-"));
    for await (const chunk of content.rest()) await output.write(chunk);
    await output.commit();
  },
};
