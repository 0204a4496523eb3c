import type { DiffOptions } from "../../api/options.ts";
import { invalidArgument } from "../../base/errors.ts";
import { DEFAULT_LIMITS } from "../../base/limits.ts";
import { host } from "../../host/host.ts";
import type { Input } from "../../io/input.ts";
import { descriptorOf } from "../../io/links.ts";
import type { Target } from "../../io/output.ts";
import type { FileOptions, RunOptions } from "../../pool/job.ts";
import type { Flag, Invocation } from "./command.ts";
import { choiceFlag, integerFlag, sizeFlag, sizesFlag } from "./values.ts";

export const JSON_FLAG: Record<string, Flag> = { json: { help: "print the report as JSON" } };

export const RUN_FLAGS: Record<string, Flag> = {
  "jobs": { value: "N", help: "threads that work at once; 1 starts no worker" },
  "temp-dir": { value: "FOLDER", help: "where data goes that does not fit in memory (default: beside the output)" },
  "limit": { value: "NAME=N,...", help: "change limits on untrusted input, such as maxDepth=2,maxHeaderBytes=1G" },
};

export const DIFF_FLAGS: Record<string, Flag> = {
  format: { value: "FORMAT", help: "native (default), puffin, file-by-file or bsdiff" },
  effort: { value: "EFFORT", help: "fast, default or max" },
  memory: { value: "SIZE", help: "memory budget (default 1G)" },
  "oldest-applier": { value: "VERSION", help: "use only what this release of deltapuff can apply, such as 1.0" },
  layout: { value: "LAYOUT", help: "for bsdiff: bsdf2 (default), bsdiff40 or endsley" },
  "patch-algorithm": { value: "NAME", help: "for puffin: bsdiff (default) or zucchini" },
  compress: { help: "for file-by-file: wrap the patch in gzip" },
  ...RUN_FLAGS,
};

export function runOptions(invocation: Invocation): RunOptions & FileOptions {
  const { signal, onProgress, text } = invocation;
  const limits = sizesFlag(invocation, "limit", Object.keys(DEFAULT_LIMITS));
  return { jobs: integerFlag(invocation, "jobs"), tempDir: text("temp-dir"), limits, signal, onProgress };
}

/** The library checks the choices. */
export function diffOptions(invocation: Invocation): DiffOptions & FileOptions {
  return {
    ...runOptions(invocation),
    format: choiceFlag(invocation, "format"),
    effort: choiceFlag(invocation, "effort"),
    oldestApplier: invocation.text("oldest-applier"),
    layout: choiceFlag(invocation, "layout"),
    patchAlgorithm: choiceFlag(invocation, "patch-algorithm"),
    memory: sizeFlag(invocation, "memory"),
    compress: invocation.has("compress"),
  };
}

/** `-` is standard input, which can serve for one of them. */
export function inputsOf(...operands: string[]): Input[] {
  const isStandard = (operand: string) => operand === "-" || descriptorOf(operand) === 0;
  if (operands.filter(isStandard).length > 1) throw invalidArgument("only one input can be -");
  return operands.map((operand) => isStandard(operand) ? host.process.inputStream() : operand);
}

/** `-` is standard output. */
export function targetOf(operand: string): Target {
  return operand === "-" ? host.process.outputStream() : operand;
}

/** Refuses to send a patch where its bytes would be taken for commands to the terminal. */
export function checkNotTerminal(operand: string): void {
  const descriptor = operand === "-" ? 1 : descriptorOf(operand);
  const stream = descriptor === 1 || descriptor === 2 ? host.process.standard(descriptor) : undefined;
  if (stream?.isTerminal() || /^\/dev\/(tty|pts\/)\d*$/.test(operand)) {
    throw invalidArgument("a patch is not written to a terminal; name a file, or redirect the output");
  }
}

/** Refuses an output that is one of these inputs, which would be lost. */
export function checkNotOverwriting(output: string, ...inputs: string[]): void {
  const realPath = (path: string) => {
    try {
      return path !== "-" && host.files.stat(path).isFile ? host.files.realPath(path) : undefined;
    } catch {
      return undefined;
    }
  };
  const target = realPath(output);
  if (target !== undefined && inputs.some((input) => realPath(input) === target)) {
    throw invalidArgument(`${output} is an input too, and would be lost`);
  }
}
