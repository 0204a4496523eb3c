import { Part } from "../../../../containers/part.ts";
import { joinNames, type ZipFind } from "../../../../containers/scan.ts";
import { entryName } from "../../../../zip/names.ts";
import { isDeflate64, isDeflated, isStored } from "../../../../zip/records.ts";
import { DEFLATE64_REVISION } from "../../wire/deflate64.ts";
import type { Unit } from "../common/layer.ts";
import type { Opening, Site } from "../common/opener.ts";
import { ZipLayout } from "./layout.ts";
import { ZipUnit } from "./transform.ts";

export function openZip(find: ZipFind, { layer, revision, spendEntries, job }: Site): Opening | undefined {
  const { directory } = find;
  if (!spendEntries(directory.records.length)) return undefined;
  const zip = new ZipLayout(layer, find.offset, directory, job.limits);
  if (zip.memberCount === 0) return undefined;
  const recordOf = (ordinal: number) => directory.records[zip.indexOf(ordinal)];
  const parts = Array.from({ length: zip.memberCount }, (_, ordinal) => {
    const record = recordOf(ordinal);
    const { data } = zip.member(ordinal);
    const name = joinNames(find.name, entryName(directory.bytes, record));
    const part = new Part(name, data, isDeflated(record), record.size, record);
    part.isDeflate64 = isDeflate64(record) && revision.allows(DEFLATE64_REVISION);
    return part;
  });
  function settle(): Unit {
    for (const [ordinal, { isOpened, text, name }] of parts.entries()) {
      if (isOpened && (text || isStored(recordOf(ordinal)))) zip.bodies.set(ordinal, { text, content: { name } });
    }
    return new ZipUnit(zip);
  }
  return { offset: zip.offset, length: zip.length, parts, settle };
}
