// The transforms of the words of brotli's dictionary (RFC 7932, appendix B).
import {
  IDENTITY,
  OMIT_FIRST,
  OMIT_LAST,
  TRANSFORM_BYTES,
  TRANSFORM_PREFIX_OFFSET,
  TRANSFORM_SUFFIX_OFFSET,
  UPPERCASE_ALL,
  UPPERCASE_FIRST,
} from "./wire/unpacking.ts";

const omitFirst = (count: number): number => OMIT_FIRST + count - 1;
const omitLast = (count: number): number => OMIT_LAST + count - 1;

// deno-fmt-ignore
const TRANSFORMS: [prefix: string, kind: number, suffix: string][] = [
  ["", IDENTITY, ""], ["", IDENTITY, " "], [" ", IDENTITY, " "],
  ["", omitFirst(1), ""], ["", UPPERCASE_FIRST, " "], ["", IDENTITY, " the "],
  [" ", IDENTITY, ""], ["s ", IDENTITY, " "], ["", IDENTITY, " of "],
  ["", UPPERCASE_FIRST, ""], ["", IDENTITY, " and "], ["", omitFirst(2), ""],
  ["", omitLast(1), ""], [", ", IDENTITY, " "], ["", IDENTITY, ", "],
  [" ", UPPERCASE_FIRST, " "], ["", IDENTITY, " in "], ["", IDENTITY, " to "],
  ["e ", IDENTITY, " "], ["", IDENTITY, '"'], ["", IDENTITY, "."],
  ["", IDENTITY, '">'], ["", IDENTITY, "\n"], ["", omitLast(3), ""],
  ["", IDENTITY, "]"], ["", IDENTITY, " for "], ["", omitFirst(3), ""],
  ["", omitLast(2), ""], ["", IDENTITY, " a "], ["", IDENTITY, " that "],
  [" ", UPPERCASE_FIRST, ""], ["", IDENTITY, ". "], [".", IDENTITY, ""],
  [" ", IDENTITY, ", "], ["", omitFirst(4), ""], ["", IDENTITY, " with "],
  ["", IDENTITY, "'"], ["", IDENTITY, " from "], ["", IDENTITY, " by "],
  ["", omitFirst(5), ""], ["", omitFirst(6), ""], [" the ", IDENTITY, ""],
  ["", omitLast(4), ""], ["", IDENTITY, ". The "], ["", UPPERCASE_ALL, ""],
  ["", IDENTITY, " on "], ["", IDENTITY, " as "], ["", IDENTITY, " is "],
  ["", omitLast(7), ""], ["", omitLast(1), "ing "], ["", IDENTITY, "\n\t"],
  ["", IDENTITY, ":"], [" ", IDENTITY, ". "], ["", IDENTITY, "ed "],
  ["", omitFirst(9), ""], ["", omitFirst(7), ""], ["", omitLast(6), ""],
  ["", IDENTITY, "("], ["", UPPERCASE_FIRST, ", "], ["", omitLast(8), ""],
  ["", IDENTITY, " at "], ["", IDENTITY, "ly "], [" the ", IDENTITY, " of "],
  ["", omitLast(5), ""], ["", omitLast(9), ""], [" ", UPPERCASE_FIRST, ", "],
  ["", UPPERCASE_FIRST, '"'], [".", IDENTITY, "("], ["", UPPERCASE_ALL, " "],
  ["", UPPERCASE_FIRST, '">'], ["", IDENTITY, '="'], [" ", IDENTITY, "."],
  [".com/", IDENTITY, ""], [" the ", IDENTITY, " of the "], ["", UPPERCASE_FIRST, "'"],
  ["", IDENTITY, ". This "], ["", IDENTITY, ","], [".", IDENTITY, " "],
  ["", UPPERCASE_FIRST, "("], ["", UPPERCASE_FIRST, "."], ["", IDENTITY, " not "],
  [" ", IDENTITY, '="'], ["", IDENTITY, "er "], [" ", UPPERCASE_ALL, " "],
  ["", IDENTITY, "al "], [" ", UPPERCASE_ALL, ""], ["", IDENTITY, "='"],
  ["", UPPERCASE_ALL, '"'], ["", UPPERCASE_FIRST, ". "], [" ", IDENTITY, "("],
  ["", IDENTITY, "ful "], [" ", UPPERCASE_FIRST, ". "], ["", IDENTITY, "ive "],
  ["", IDENTITY, "less "], ["", UPPERCASE_ALL, "'"], ["", IDENTITY, "est "],
  [" ", UPPERCASE_FIRST, "."], ["", UPPERCASE_ALL, '">'], [" ", IDENTITY, "='"],
  ["", UPPERCASE_FIRST, ","], ["", IDENTITY, "ize "], ["", UPPERCASE_ALL, "."],
  ["\u00a0", IDENTITY, ""], [" ", IDENTITY, ","], ["", UPPERCASE_FIRST, '="'],
  ["", UPPERCASE_ALL, '="'], ["", IDENTITY, "ous "], ["", UPPERCASE_ALL, ", "],
  ["", UPPERCASE_FIRST, "='"], [" ", UPPERCASE_FIRST, ","], [" ", UPPERCASE_ALL, '="'],
  [" ", UPPERCASE_ALL, ", "], ["", UPPERCASE_ALL, ","], ["", UPPERCASE_ALL, "("],
  ["", UPPERCASE_ALL, ". "], [" ", UPPERCASE_ALL, "."], ["", UPPERCASE_ALL, "='"],
  [" ", UPPERCASE_ALL, ". "], [" ", UPPERCASE_FIRST, '="'], [" ", UPPERCASE_ALL, "='"],
  [" ", UPPERCASE_FIRST, "='"],
];

/** As the kernel reads them. */
export function transformTable(): Uint8Array {
  const table = new Uint8Array(TRANSFORMS.length * TRANSFORM_BYTES);
  const encoder = new TextEncoder();
  TRANSFORMS.forEach(([prefix, kind, suffix], index) => {
    const record = table.subarray(index * TRANSFORM_BYTES);
    record[0] = kind;
    record[1] = encoder.encodeInto(prefix, record.subarray(TRANSFORM_PREFIX_OFFSET)).written;
    record[2] = encoder.encodeInto(suffix, record.subarray(TRANSFORM_SUFFIX_OFFSET)).written;
  });
  return table;
}
