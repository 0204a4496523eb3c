// What each format provides. Its diff.ts takes a `DiffRequest`, its apply.ts an `ApplyRequest`, and its describe.ts
// gives `PatchFields`.
import { ascii } from "../../base/bytes.ts";
import type { Spool } from "../../io/scratch.ts";
import type { Sink } from "../../io/sink.ts";
import type { Source } from "../../io/source.ts";
import type { StreamReader } from "../../io/stream_reader.ts";
import type { Job } from "../../pool/job.ts";

/** What became of an entry between the two files. */
export type EntryStatus = "new" | "changed" | "renamed" | "unchanged" | "held-back";

/** A format's account of one entry of the new file, for `explain`. */
export interface EntryAccount {
  /** The path, with `!/` between the levels of nesting. */
  name: string;
  /** The partner's path, where it has another. */
  oldName?: string;
  status: EntryStatus;
  reason: string;
  /** An estimate in patch bytes. `explain` scales the estimates to the real patch. */
  weight: number;
  /** The family of encoder that made the new stream, and the patch bytes that correct its predicted parse. */
  encoder?: string;
  correctionBytes?: number;
  /** The parts of `weight`, less the corrections, if the entry's references are computed. */
  code?: CodeShares;
}

/** What the patch bytes of a program go to. */
export interface CodeShares {
  /** New and changed code and data. */
  newCode: number;
  /** References that were mispredicted. */
  references: number;
  /** Relocations, symbols, unwind tables, page hashes and the map of addresses; in a dex file, strings and ids. */
  tables: number;
}

export interface DiffRequest<Options = unknown> {
  oldFile: Source;
  newFile: Source;
  /** Gets the patch. */
  sink: Spool;
  job: Job;
  options: Options;
  /** If given, gets an account of each entry, and one named `STRUCTURE` for the bytes outside all entries. */
  accounts?: EntryAccount[];
}

export const STRUCTURE = "(headers and other bytes)";

export interface ApplyRequest {
  oldFile: Source;
  /** At the patch's first byte. It must be read to its end, and anything after the patch refused. */
  patch: StreamReader;
  sink: Sink;
  job: Job;
}

/** A patch's header as `inspect` shows it. */
export type PatchFields = Record<string, string | number>;

export const MAGICS = {
  native: ascii("DPUF"),
  puffin: ascii("PUF1"),
  fileByFile: ascii("GFbFv1_0"),
  bsdiff40: ascii("BSDIFF40"),
  bsdf2: ascii("BSDF2"),
  endsley: ascii("ENDSLEY/BSDIFF43"),
};
