// The run-time dependencies. Specifiers are in full because a module imported by URL gets no import map, and each
// loads on first use because most runs need neither.
import { DeltapuffError } from "./lib/base/errors.ts";

/** Gives the next `count` bits, highest first. Null skips to a byte boundary. */
export type Bzip2Bits = (count: number | null) => number;

/** The decoder below the package's stream wrapper, which would gather each block in an array of numbers. */
export interface Bzip2 {
  /** Gives the block size in units of 100,000 bytes. */
  header(bits: Bzip2Bits): number;
  /** Decodes one block and gives the stream's CRC so far, or null at the stream's end. */
  decompress(bits: Bzip2Bits, emit: (byte: number) => void, work: Int32Array, size: number, crc: number): number | null;
}

export function loadBzip2(): Promise<Bzip2> {
  const name = "@openpgp/unbzip2-stream@2.0.0";
  return load<Bzip2>("bzip2 sections", name, () => import("npm:@openpgp/unbzip2-stream@2.0.0/lib/bzip2.js"));
}

/** Deno fetches a package by itself, unless it is offline or the project has a package.json. */
async function load<T>(users: string, name: string, importIt: () => Promise<{ default: unknown }>): Promise<T> {
  try {
    return (await importIt()).default as T;
  } catch (cause) {
    const message = `${users} need the npm package ${name}, which could not be loaded; ` +
      `run "npm install ${name}" in a project with a package.json, or else "deno cache npm:${name}" while online`;
    throw new DeltapuffError("unsupported", message, { cause });
  }
}
