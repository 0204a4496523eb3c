// Extents as text: Puffin's `offset:length,...` lists, and the side file that `puff` leaves for `huff`.
import type { Range } from "../../base/bytes.ts";
import { corrupt } from "../../base/errors.ts";
import { linesOf } from "../../io/text.ts";
import { type BitExtent, pairExtents, type PuffExtent, type PuffLayout } from "./layout.ts";

const KEYS = ["deflates_bit", "puffs", "puffed_bytes"];
const SHOWN_CHARACTERS = 40;

export function formatRanges(ranges: readonly Range[]): string {
  return ranges.map(({ offset, length }) => `${offset}:${length}`).join(",");
}

/** Puffin prints a comma after the last range too. `what` names the list in errors. */
export function parseRanges(text: string, what: string): Range[] {
  return text.split(",").filter((item) => item.trim() !== "").map((item) => {
    const match = /^\s*(\d{1,15})\s*:\s*(\d{1,15})\s*$/.exec(item);
    if (!match) throw corrupt(`${what} needs offset:length, not "${item.slice(0, SHOWN_CHARACTERS)}"`);
    return { offset: Number(match[1]), length: Number(match[2]) };
  });
}

export function bitRangesOf(extents: readonly BitExtent[]): Range[] {
  return extents.map(({ bitOffset, bitLength }) => ({ offset: bitOffset, length: bitLength }));
}

export function puffRangesOf(extents: readonly PuffExtent[]): Range[] {
  return extents.map(({ puffOffset, puffLength }) => ({ offset: puffOffset, length: puffLength }));
}

export function formatSideFile({ extents, puffedBytes }: PuffLayout): Uint8Array {
  const values = [formatRanges(bitRangesOf(extents)), formatRanges(puffRangesOf(extents)), puffedBytes];
  return new TextEncoder().encode(KEYS.map((key, index) => `${key} ${values[index]}\n`).join(""));
}

/** The extents of a puffed file of `puffedBytes`. The side file need not state that size, but may not state another. */
export function parseSideFile(bytes: Uint8Array, puffedBytes: number): PuffExtent[] {
  const values = new Map<string, string>();
  linesOf(bytes).forEach((line, index) => {
    const [, key, value] = /^(\S*)\s*(.*)$/s.exec(line.trim())!;
    if (key === "") return;
    if (!KEYS.includes(key)) throw corrupt(`line ${index + 1} starts with none of ${KEYS.join(", ")}`);
    if (values.has(key)) throw corrupt(`line ${index + 1} gives ${key} again`);
    values.set(key, value);
  });
  const [deflates, puffs] = KEYS.slice(0, 2).map((key) => {
    if (!values.has(key)) throw corrupt(`it has no ${key} line`);
    return parseRanges(values.get(key)!, key);
  });
  const stated = values.get("puffed_bytes")?.slice(0, SHOWN_CHARACTERS);
  if (stated !== undefined && Number(stated) !== puffedBytes) {
    throw corrupt(`it is for a puffed file of ${stated} bytes, not one of ${puffedBytes}`);
  }
  return pairExtents(deflates, puffs);
}
