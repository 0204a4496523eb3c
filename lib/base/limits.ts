import { DeltapuffError, invalidArgument } from "./errors.ts";

/** Bounds on untrusted input. Past them, diff stops expanding and apply refuses the patch. */
export interface Limits {
  /** Layers of nesting to open. An archive or a compressed stream is one layer, a PNG two. Default 8. */
  maxDepth: number;
  /** Entries of one archive, and streams or extents of one file or patch. Default 4,000,000. */
  maxEntries: number;
  /** Size of the rebuilt file. Default 256 GiB. */
  maxOutputBytes: number;
  /** Size of anything that must be held whole: a patch's header, a zip's directory, a manifest. Default 512 MiB. */
  maxHeaderBytes: number;
  /** Inflated bytes of one file, over all its layers. Default 64 GiB. */
  maxExpandedBytes: number;
  /**
   * Inflated bytes of one file, over all its layers, for each byte of the file. Deflate cannot pass 1,032, so only
   * nested or overlapping streams reach the default of 1,100. The first 16 MiB are always allowed.
   */
  maxExpansionRatio: number;
}

export const KIB = 1024;
export const MIB = 1024 * KIB;
export const GIB = 1024 * MIB;

/** The limits that hold unless a caller changes them. */
export const DEFAULT_LIMITS: Readonly<Limits> = Object.freeze({
  maxDepth: 8,
  maxEntries: 4_000_000,
  maxOutputBytes: 256 * GIB,
  maxHeaderBytes: 512 * MIB,
  maxExpandedBytes: 64 * GIB,
  maxExpansionRatio: 1100,
});

const FREE_EXPANSION_BYTES = 16 * MIB;

export function resolveLimits(changes: Partial<Limits> = {}): Limits {
  const limits = { ...DEFAULT_LIMITS };
  for (const [name, value] of Object.entries(changes)) {
    if (!Object.hasOwn(limits, name)) throw invalidArgument(`there is no limit named ${name}`);
    if (value === undefined) continue;
    if (typeof value !== "number" || !(value >= 0)) throw invalidArgument(`${name} must be 0 or more, not ${value}`);
    limits[name as keyof Limits] = value;
  }
  return limits;
}

/** Throws a `limit` error that names the limit to raise. */
export function checkLimit(limits: Limits, name: keyof Limits, value: number, what: string): void {
  if (value <= limits[name]) return;
  throw new DeltapuffError("limit", `${what} is ${value}, over the ${name} limit of ${limits[name]}`);
}

/** How many bytes a file of this size may inflate to. */
export function expansionAllowance(limits: Limits, fileBytes: number): number {
  return Math.min(limits.maxExpandedBytes, Math.max(FREE_EXPANSION_BYTES, fileBytes * limits.maxExpansionRatio));
}
