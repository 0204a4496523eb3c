import type { Progress } from "../../pool/job.ts";

export interface Flag {
  /** The placeholder of its value in the help, such as "N". A flag without one is a switch. */
  value?: string;
  help: string;
}

/** One command's parsed line, and its ways to the outside. */
export interface Invocation {
  operands: string[];
  /** A flag's text, if it was given. */
  text(flag: string): string | undefined;
  /** Each text of a flag that may be given several times. */
  texts(flag: string): string[];
  has(flag: string): boolean;
  /** Aborted by Ctrl-C. */
  signal: AbortSignal;
  onProgress(progress: Progress): void;
  /** Writes a line to standard output. */
  print(line: string): void;
  /** Writes a closing remark to standard error, unless `--quiet`. */
  summarize(line: string): void;
}

/** What each file of lib/cli/commands exports as `command`. */
export interface Command {
  /** As in the usage line. "NAME..." takes one or more, "[NAME...]" any number. */
  operands: string[];
  description: string;
  flags: Record<string, Flag>;
  run(invocation: Invocation): Promise<void>;
}
