// When an archive's own directory is cut off or unreadable, the last good one in the file may be that of an entry.
import { endOf } from "../base/bytes.ts";
import { corrupt } from "../base/errors.ts";
import type { Source } from "../io/source.ts";
import { hasSignature, type ZipDirectory } from "./reader.ts";
import { CENTRAL_SIGNATURE, DESCRIPTOR_SIGNATURE, LOCAL_SIGNATURE } from "./records.ts";

const SIGNATURES_AFTER_DATA = [LOCAL_SIGNATURE, DESCRIPTOR_SIGNATURE, CENTRAL_SIGNATURE];

/** Refuses an archive that has bytes on both sides, if the file starts as a zip does or a zip's record follows. */
export function refuseNested(file: Source, { shift, end }: ZipDirectory): void {
  if (shift <= 0 || endOf(end) === file.size) return;
  const isInEntry = hasSignature(file, 0, LOCAL_SIGNATURE) ||
    SIGNATURES_AFTER_DATA.some((signature) => hasSignature(file, endOf(end), signature));
  if (isInEntry) throw corrupt("the zip file is cut short or damaged: only an archive inside it has a directory");
}
