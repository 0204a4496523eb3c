import { endOf } from "../../../../base/bytes.ts";
import {
  type ChunkRun,
  chunkTypeName,
  PNG_SIGNATURE,
  readChunkRuns,
  zlibOffsetIn,
} from "../../../../containers/png.ts";
import { type Find, joinNames } from "../../../../containers/scan.ts";
import type { Source } from "../../../../io/source.ts";
import type { Content } from "../common/layer.ts";
import type { Opening, Site } from "../common/opener.ts";
import { PngUnit } from "./transform.ts";

/** Each costs a few objects, and a PNG's runs must fit their frames. */
const MAX_CHUNKS_PER_RUN = 100_000;

export function openPng(find: Find, { layer, spendEntries }: Site): Opening | undefined {
  const offset = find.offset + PNG_SIGNATURE.length;
  const { runs, end } = readChunkRuns(layer, { offset, length: endOf(find) - offset }, true);
  if (runs.length === 0 || runs.some(({ data }) => data.length > MAX_CHUNKS_PER_RUN)) return undefined;
  if (!spendEntries(runs.length)) return undefined;
  const unit = new PngUnit(offset, end - offset, runs.map((run) => ({ ...run, content: streamIn(run, layer, find) })));
  return { offset, length: unit.length, parts: [], settle: () => unit };
}

function streamIn(run: ChunkRun, layer: Source, find: Find): Content | undefined {
  const offset = zlibOffsetIn(layer, run);
  if (offset === undefined) return undefined;
  const length = run.data.reduce((sum, data) => sum + data.length, 0) - offset;
  return { name: joinNames(find.name, chunkTypeName(run.type)), range: { offset, length } };
}
