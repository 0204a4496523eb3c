import { apply } from "../../lib/api/apply.ts";
import { diff } from "../../lib/api/diff.ts";
import type { DiffOptions } from "../../lib/api/options.ts";
import { DEFAULT_LIMITS } from "../../lib/base/limits.ts";
import { readHeader } from "../../lib/formats/file_by_file/header.ts";
import type { PlannedEntry } from "../../lib/formats/file_by_file/plan.ts";
import { MemorySource } from "../../lib/io/source.ts";
import { StreamReader } from "../../lib/io/stream_reader.ts";
import { buildZip, type ZipEntry } from "../support/archives.ts";
import { assertBytes } from "../support/assert.ts";
import { Random } from "../support/random.ts";
import { raw, stockZlib } from "../support/stock_zlib.ts";

/** An entry that stock zlib compressed. */
export function deflated(name: string, bytes: Uint8Array, level = 6, strategy = 0): ZipEntry {
  return { name, bytes, compressed: stockZlib(bytes, raw(level, strategy)) };
}

export function stored(name: string, bytes: Uint8Array): ZipEntry {
  return { name, bytes, method: 0 };
}

/** Two archives whose entries, named by their old sizes, all differ a little. */
export function changedPair(sizes: number[]): [Uint8Array, Uint8Array] {
  const random = new Random(1);
  const texts = sizes.map((size) => random.text(size));
  const zipOf = (change: (text: Uint8Array) => Uint8Array) =>
    buildZip(texts.map((text) => deflated(`${text.length}`, change(text))));
  return [zipOf((text) => text), zipOf((text) => text.with(text.length >> 1, 33))];
}

export function headerOf(patch: Uint8Array) {
  return readHeader(StreamReader.of(new MemorySource(patch), "the patch"), DEFAULT_LIMITS);
}

/** Checks that the patch applies. `plan` is as the last of the caller's modifiers left it. */
export async function roundTrip(oldZip: Uint8Array, newZip: Uint8Array, options: DiffOptions = {}) {
  let plan: readonly PlannedEntry[] = [];
  const modifiers = [...options.modifiers ?? [], (given: typeof plan) => plan = given];
  const patch = await diff(oldZip, newZip, { format: "file-by-file", verify: false, ...options, modifiers });
  assertBytes(await apply(oldZip, patch, { jobs: options.jobs, limits: options.limits }), newZip);
  return { patch, plan };
}
