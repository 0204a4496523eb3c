import { invalidArgument } from "../errors.ts";
import type { Input } from "../io/input.ts";
import type { Target } from "../io/output.ts";
import type { Effort } from "../job.ts";
import type { Limits } from "../limits.ts";
import type { DiffOptions, FileOptions, Format, RunOptions } from "../options.ts";
import { integerFlag, sizeFlag } from "./arguments.ts";
import type { Flag, Invocation } from "./command.ts";

export const JSON_FLAG: Record<string, Flag> = { json: { help: "print the report as JSON" } };

export const RUN_FLAGS: Record<string, Flag> = {
  "jobs": { value: "N", help: "worker threads; 1 uses none" },
  "temp-dir": { value: "FOLDER", help: "where data goes that does not fit in memory (default: beside the output)" },
  "limit": { value: "NAME=N,...", help: "change limits on untrusted input, such as maxDepth=2,maxHeaderBytes=1G" },
};

export const DIFF_FLAGS: Record<string, Flag> = {
  format: { value: "FORMAT", help: "native (default), puffin, file-by-file or bsdiff" },
  effort: { value: "EFFORT", help: "fast, default or max" },
  memory: { value: "SIZE", help: "memory budget (default 1G)" },
  layout: { value: "LAYOUT", help: "for bsdiff: bsdf2 (default) or endsley" },
  compress: { help: "for file-by-file: wrap the patch in gzip" },
  ...RUN_FLAGS,
};

export function runOptions(invocation: Invocation): RunOptions & FileOptions {
  const { signal, onProgress, text } = invocation;
  const limits: Partial<Limits> = {};
  for (const change of text("limit")?.split(",") ?? []) {
    const [name, value = ""] = change.split("=");
    limits[name as keyof Limits] = sizeFlag({ ...invocation, text: () => value }, `limit ${name}`);
  }
  return { jobs: integerFlag(invocation, "jobs"), tempDir: text("temp-dir"), limits, signal, onProgress };
}

/** The library checks the choices. */
export function diffOptions(invocation: Invocation): DiffOptions & FileOptions {
  return {
    ...runOptions(invocation),
    format: invocation.text("format") as Format | undefined,
    effort: invocation.text("effort") as Effort | undefined,
    layout: invocation.text("layout") as DiffOptions["layout"],
    memory: sizeFlag(invocation, "memory"),
    compress: invocation.has("compress"),
  };
}

/** `-` is standard input, which can serve for one of them. */
export function inputsOf(...operands: string[]): Input[] {
  if (operands.filter((operand) => operand === "-").length > 1) throw invalidArgument("only one input can be -");
  return operands.map((operand) => operand === "-" ? Deno.stdin.readable : operand);
}

/** `-` is standard output. */
export function targetOf(operand: string): Target {
  return operand === "-" ? Deno.stdout.writable : operand;
}

/** Refuses to write over an input that the output cannot stand in for. */
export function checkNotOverwriting(output: string, ...inputs: string[]): void {
  const realPath = (path: string) => {
    try {
      return path !== "-" && Deno.statSync(path).isFile ? Deno.realPathSync(path) : undefined;
    } catch {
      return undefined;
    }
  };
  const target = realPath(output);
  if (target !== undefined && inputs.some((input) => realPath(input) === target)) {
    throw invalidArgument(`${output} is an input too, and would be lost`);
  }
}
