import { DeltapuffError, invalidArgument, messageOf } from "../base/errors.ts";
import { host } from "../host/host.ts";
import { failedWith } from "../io/files.ts";
import { checkOperands, parseLine } from "./common/arguments.ts";
import type { Command, Flag } from "./common/command.ts";
import { Terminal } from "./common/terminal.ts";

interface Listing {
  summary: string;
  load(): Promise<{ command: Command }>;
}

const COMMANDS: Record<string, Listing> = {
  "diff": { summary: "make a patch from OLD to NEW", load: () => import("./commands/diff.ts") },
  "apply": { summary: "rebuild NEW from OLD and a patch", load: () => import("./commands/apply.ts") },
  "explain": { summary: "show which entries cost a patch its bytes", load: () => import("./commands/explain.ts") },
  "inspect": { summary: "show a patch's header, or a file's streams", load: () => import("./commands/inspect.ts") },
  "puff": { summary: "undo a file's Huffman coding", load: () => import("./commands/puff.ts") },
  "huff": { summary: "redo it", load: () => import("./commands/huff.ts") },
  "zip list": { summary: "list an archive's entries", load: () => import("./commands/zip_list.ts") },
  "zip cat": { summary: "write an entry to standard output", load: () => import("./commands/zip_cat.ts") },
  "zip add": { summary: "add files and folders, in place", load: () => import("./commands/zip_add.ts") },
  "zip delete": { summary: "delete entries, in place", load: () => import("./commands/zip_delete.ts") },
  "zip merge": { summary: "copy entries from another archive", load: () => import("./commands/zip_merge.ts") },
  "publish": { summary: "make the patches and manifest for a release", load: () => import("./commands/publish.ts") },
  "update": { summary: "bring a file up to the newest release", load: () => import("./commands/update.ts") },
  "keygen": { summary: "make a key pair for signed manifests", load: () => import("./commands/keygen.ts") },
  "worker": { summary: "make the patches that publish has queued", load: () => import("./commands/worker.ts") },
};

/** Other tools' command lines, each told by a flag that it cannot do without. They have no command word. */
const FOREIGN_LINES: (Listing & { marker: RegExp })[] = [
  { marker: /^--?operation(=|$)/, summary: "--operation", load: () => import("./commands/puffin_flags.ts") },
  { marker: /^--(generate|apply)$/, summary: "--generate", load: () => import("./commands/archive_patcher_flags.ts") },
];

const GLOBAL_FLAGS: Record<string, Flag> = {
  quiet: { help: "no progress and no closing summary" },
  help: { help: "show this help" },
};

const EXIT_FAILURE = 1;
const EXIT_USAGE = 2;
/** 128 plus the signal's number, as a shell reports it. */
const EXIT_BY_SIGNAL = { SIGINT: 130, SIGTERM: 143 } as const;
const EXIT_BY_SIGPIPE = 141;

export async function dispatch(args: string[]): Promise<number> {
  const terminal = new Terminal();
  const interruption = new AbortController();
  let helpLine = "deltapuff --help";
  try {
    const found = findCommand(args);
    if (!found) return showOverview(args, terminal);
    helpLine = `deltapuff ${found.name} --help`;
    const { command } = await found.listing.load();
    const flags = { ...command.flags, ...GLOBAL_FLAGS };
    if (asksForHelp(found.args)) {
      terminal.print(commandHelp(found.name, command, flags));
      return 0;
    }
    const line = parseLine(found.args, flags);
    const isQuiet = line.has("quiet");
    checkOperands(command, line.operands);
    abortOnSignals(interruption);
    await command.run({
      ...line,
      signal: interruption.signal,
      onProgress: (progress) => isQuiet || terminal.showProgress(progress),
      print: (text) => terminal.print(text),
      summarize: (text) => isQuiet || terminal.remark(text),
    });
    terminal.clearProgress();
    return 0;
  } catch (thrown) {
    if (interruption.signal.aborted) {
      terminal.remark("deltapuff: interrupted");
      return interruption.signal.reason;
    }
    const error = firstFailure(thrown);
    // The reader has all that it wants, as head has.
    if (failedWith(error, "EPIPE")) return EXIT_BY_SIGPIPE;
    const isUsage = error instanceof DeltapuffError && error.code === "invalid-argument";
    terminal.remark(`deltapuff: ${messageOf(error)}${isUsage ? `; see ${helpLine}` : adviceFor(error)}`);
    return isUsage ? EXIT_USAGE : EXIT_FAILURE;
  }
}

/** A failure while cleaning up hides the one that caused it. Not every runtime has a class for that. */
function firstFailure(error: unknown): unknown {
  return error instanceof Error && "suppressed" in error ? firstFailure(error.suppressed) : error;
}

function findCommand(args: string[]): { name: string; listing: Listing; args: string[] } | undefined {
  const words = args[0] === "help" ? [...args.slice(1), "--help"] : args;
  for (const count of [1, 2]) {
    const name = words.slice(0, count).join(" ");
    if (Object.hasOwn(COMMANDS, name)) return { name, listing: COMMANDS[name], args: words.slice(count) };
  }
  const foreign = args[0]?.startsWith("-") && FOREIGN_LINES.find(({ marker }) => args.some((arg) => marker.test(arg)));
  // Puffin's flag library takes one dash as well as two.
  return foreign
    ? { name: foreign.summary, listing: foreign, args: args.map((arg) => arg.replace(/^-(?=[a-z]\w)/, "--")) }
    : undefined;
}

function asksForHelp(args: string[]): boolean {
  const flags = args.includes("--") ? args.slice(0, args.indexOf("--")) : args;
  return flags.includes("--help") || flags.includes("-h");
}

function showOverview(args: string[], terminal: Terminal): number {
  if (args[0] !== "help" && !asksForHelp(args)) {
    if (args[0] === "zip") throw invalidArgument("zip needs one of list, cat, add, delete or merge");
    throw invalidArgument(args.length === 0 ? "missing a command" : `there is no command ${args[0]}`);
  }
  terminal.print([
    "Small patches between deflate-compressed files (apk, jar, zip, tar.gz, png), rebuilt byte for byte.",
    "",
    "Usage: deltapuff COMMAND [ARGUMENTS]",
    "",
    ...table(Object.entries(COMMANDS).map(([name, { summary }]) => [name, summary])),
    "",
    "deltapuff COMMAND --help shows a command's arguments, and deltapuff --version the release.",
    "Puffin's flags (--operation ...) and archive-patcher's (--generate, --apply ...) work without a command.",
  ].join("\n"));
  return 0;
}

function commandHelp(name: string, { operands, description }: Command, flags: Record<string, Flag>): string {
  const rows = Object.entries(flags).map(([flag, { value, help }]) => [`--${flag} ${value ?? ""}`, help]);
  return [["Usage: deltapuff", name, ...operands, "[OPTIONS]"].join(" "), "", description, "", ...table(rows)].join(
    "\n",
  );
}

function table(rows: string[][]): string[] {
  const width = Math.max(...rows.map(([first]) => first.length));
  return rows.map(([first, second]) => `  ${first.padEnd(width)}  ${second}`);
}

/** The first signal lets the command clean up. A second one ends the process at once. */
function abortOnSignals(interruption: AbortController): void {
  for (const signal of host.isWindows ? ["SIGINT"] as const : ["SIGINT", "SIGTERM"] as const) {
    host.process.onSignal(signal, () => {
      if (interruption.signal.aborted) host.process.exit(EXIT_BY_SIGNAL[signal]);
      interruption.abort(EXIT_BY_SIGNAL[signal]);
    });
  }
}

function adviceFor(error: unknown): string {
  if (error instanceof DeltapuffError && error.code === "limit") return "; --limit raises it, if you trust the input";
  const isFault = !(error instanceof DeltapuffError) || error.code === "internal";
  return isFault ? "; this is a fault in deltapuff, please report it" : "";
}
