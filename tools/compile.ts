// `deno task compile [--no-net] [--target TARGET] [--output FILE]`: builds the standalone program.
import { join } from "node:path";
import { parseLine } from "../lib/cli/common/arguments.ts";
import type { Flag } from "../lib/cli/common/command.ts";
import { ROOT } from "./programs.ts";

const FLAGS: Record<string, Flag> = {
  "target": { value: "TARGET", help: "another platform, such as aarch64-apple-darwin" },
  "output": { value: "FILE", help: "default dist/deltapuff, with the target appended if there is one" },
  "no-net": { help: "leave out the network and the AWS variables, which only publish and update use, for a URL" },
};

const line = parseLine(Deno.args, FLAGS);
const target = line.text("target");
const args = [
  "compile",
  "--allow-read",
  "--allow-write",
  ...line.has("no-net") ? [] : ["--allow-net", "--allow-env=AWS_*"],
  "--no-prompt",
  // For releases of Deno that do not read this from deno.json.
  ...["--include", join(ROOT, "tools", "on_demand.ts")],
  ...target ? ["--target", target] : [],
  "--output",
  line.text("output") ?? join(ROOT, "dist", target ? `deltapuff-${target}` : "deltapuff"),
  join(ROOT, "cli.ts"),
];
console.error(`deno ${args.join(" ")}`);
Deno.exit((await new Deno.Command(Deno.execPath(), { args }).spawn().status).code);
