// What the puff and huff commands and Puffin's command line share.
import { APPLY_MEMORY_BYTES, DEFAULT_DIFF_MEMORY_BYTES, diffJobs } from "../../api/options.ts";
import { Disposables } from "../../base/disposables.ts";
import { DeltapuffError, invalidArgument, isBadData } from "../../base/errors.ts";
import { tryIo } from "../../io/files.ts";
import { type Input, Inputs } from "../../io/input.ts";
import { realPathOf } from "../../io/links.ts";
import { openOutput } from "../../io/output.ts";
import type { Scratch } from "../../io/scratch.ts";
import type { Output } from "../../io/sink.ts";
import type { Source } from "../../io/source.ts";
import type { StreamReader } from "../../io/stream_reader.ts";
import { spillFileOpener } from "../../io/temporary_file.ts";
import { type Job, openJob, openScratch } from "../../pool/job.ts";
import type { Flag, Invocation } from "./command.ts";
import { inputsOf, RUN_FLAGS, runOptions, targetOf } from "./flags.ts";

export const SIDE_FILE_FLAGS: Record<string, Flag> = {
  extents: { value: "FILE", help: "the side file (default: the puffed file's name with .extents added)" },
  ...RUN_FLAGS,
};

export function sideFileOf(invocation: Invocation, puffedPath: string): string {
  const path = invocation.text("extents");
  if (path === undefined && puffedPath === "-") throw invalidArgument("a puffed file given as - needs --extents FILE");
  if (path !== undefined && placeOf(path) === placeOf(puffedPath)) {
    throw invalidArgument("the side file cannot be the puffed file");
  }
  return path ?? `${puffedPath}.extents`;
}

/** The same for all names of one file, which need not exist yet. */
function placeOf(operand: string): string {
  return operand === "-" ? operand : tryIo("find", operand, () => realPathOf(operand)) ?? operand;
}

/** Puts the file's name before an error that blames its bytes. */
export async function blaming<T>(path: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!isBadData(error)) throw error;
    throw new DeltapuffError(error.code, `${path === "-" ? "standard input" : path}: ${error.message}`);
  }
}

/** The files, scratch space and workers of one command. Outputs that were not committed are removed with it. */
export class Session implements Disposable {
  readonly #invocation: Invocation;
  readonly #opened = new Disposables();
  readonly #outputs: Output[] = [];
  readonly #memoryBytes: number;
  readonly #inputs: Inputs;
  readonly #inputOperands: string[] = [];
  #scratch: Scratch | undefined;

  constructor(invocation: Invocation, budget: "diff" | "apply") {
    this.#invocation = invocation;
    this.#memoryBytes = budget === "diff" ? DEFAULT_DIFF_MEMORY_BYTES : APPLY_MEMORY_BYTES;
    this.#inputs = this.#opened.use(new Inputs(invocation.signal));
  }

  /** It spills beside the first output, if that has been opened. */
  get scratch(): Scratch {
    const folder = runOptions(this.#invocation).tempDir ?? this.#outputs[0]?.folder;
    this.#scratch ??= this.#opened.use(openScratch(this.#memoryBytes, spillFileOpener(folder, { mayAsk: true })));
    return this.#scratch;
  }

  source(operand: string): Promise<Source> {
    return this.#inputs.release(this.#nextInput(operand), "standard input", this.scratch);
  }

  patch(operand: string): StreamReader {
    return this.#inputs.reader(this.#nextInput(operand), "the patch");
  }

  output(operand: string): Output {
    const output = this.#opened.use(openOutput(targetOf(operand)));
    this.#outputs.push(output);
    return output;
  }

  job(inputBytes: number): Job {
    const options = runOptions(this.#invocation);
    const { scratch } = this;
    const setup = { scratch, memoryBytes: this.#memoryBytes, jobs: diffJobs(options), inputBytes };
    return this.#opened.use(openJob(options, setup));
  }

  /** Closes the inputs first: an output may replace one, and Windows cannot replace an open file. */
  async commit(): Promise<void> {
    this.#inputs[Symbol.dispose]();
    this.#invocation.signal.throwIfAborted();
    for (const output of this.#outputs) await output.commit();
  }

  [Symbol.dispose](): void {
    this.#opened[Symbol.dispose]();
  }

  /** Takes the earlier operands into account, since only one can be standard input. */
  #nextInput(operand: string): Input {
    this.#inputOperands.push(operand);
    return inputsOf(...this.#inputOperands).at(-1)!;
  }
}
