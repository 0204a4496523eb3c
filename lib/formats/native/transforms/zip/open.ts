import { Part } from "../../../../containers/part.ts";
import { joinNames, type ZipFind } from "../../../../containers/scan.ts";
import { entryName } from "../../../../zip/names.ts";
import { isDeflate64, isDeflated, isStored } from "../../../../zip/records.ts";
import { DEFLATE64_REVISION } from "../../wire/deflate64.ts";
import type { Unit } from "../common/layer.ts";
import type { Opening, Site } from "../common/opener.ts";
import { layOutZip } from "./layout.ts";
import { ZipUnit } from "./transform.ts";

export function openZip(find: ZipFind, { layer, revision, spendEntries }: Site): Opening | undefined {
  const { directory } = find;
  if (!spendEntries(directory.records.length)) return undefined;
  const zip = layOutZip(layer, find.offset, directory);
  if (zip.members.length === 0) return undefined;
  const parts = zip.members.map(({ record, data }) => {
    const name = joinNames(find.name, entryName(directory.bytes, record));
    const part = new Part(name, data, isDeflated(record), record.size, record);
    part.isDeflate64 = isDeflate64(record) && revision.allows(DEFLATE64_REVISION);
    return part;
  });
  function settle(): Unit {
    for (const [index, member] of zip.members.entries()) {
      const { isOpened, text, name } = parts[index];
      if (!isOpened) continue;
      member.text = text;
      if (text || isStored(member.record)) member.content = { name };
    }
    return new ZipUnit(zip);
  }
  return { offset: zip.offset, length: zip.length, parts, settle };
}
