import { invalidArgument } from "../../base/errors.ts";
import { MIB } from "../../base/limits.ts";
import { Inputs } from "../../io/input.ts";
import { linesOf } from "../../io/text.ts";
import type { Invocation } from "./command.ts";
import { inputsOf } from "./flags.ts";

const MAX_TEXT_BYTES = MIB;

/** A small text file, as any editor saves it. `-` is standard input. */
export async function readLines(path: string, signal: AbortSignal): Promise<string[]> {
  using inputs = new Inputs(signal);
  const bytes = await inputs.reader(inputsOf(path)[0], path).peek(MAX_TEXT_BYTES + 1);
  if (bytes.length > MAX_TEXT_BYTES) throw invalidArgument(`${path} is too large to be the text file that is meant`);
  return linesOf(bytes);
}

/** The texts of the key files that a flag names, or undefined without the flag. `check` refuses a file by its path. */
export async function keyFilesOf(
  { texts, signal }: Invocation,
  flag: string,
  check: (text: string, path: string) => Promise<unknown>,
): Promise<string[] | undefined> {
  const keys: string[] = [];
  for (const path of texts(flag)) {
    const text = (await readLines(path, signal)).join("\n");
    await check(text, path);
    keys.push(text);
  }
  return keys.length > 0 ? keys : undefined;
}
