// What an applier does with dex files: it opens the old ones, and closes the new ones.
import { corrupt } from "../../../../base/errors.ts";
import { closeDex } from "../../../../code/dex/close.ts";
import { readLayout } from "../../../../code/dex/layout.ts";
import { DexOpener, type OpenedPiece } from "../../../../code/dex/open.ts";
import type { Cursor } from "../../../../io/cursor.ts";
import { SliceSource, type Source } from "../../../../io/source.ts";
import type { Job } from "../../../../pool/job.ts";
import { checkDexOrigins, MAX_DEX_UNITS, readDexFrame } from "../../wire/dex.ts";
import { UnitKind } from "../../wire/plans.ts";
import type { Fold, Steps } from "../common/transform.ts";
import type { DexUnit } from "./unit.ts";

export async function openOldUnits(units: DexUnit[], layer: Source, job: Job): Promise<void> {
  if (units.length > MAX_DEX_UNITS) throw corrupt("the patch names too many dex files");
  const files = units.map(({ kind, offset, length }) => {
    const bytes = new SliceSource(layer, offset, length);
    const layout = readLayout(bytes);
    return { bytes, layout: kind === UnitKind.DexExcerpt ? layout.excerpt() : layout };
  });
  using opener = new DexOpener(files);
  for (const [index, unit] of units.entries()) {
    unit.span = files[index].layout;
    unit.opened = await keepPieces(opener.open(files[index]), job);
  }
  for (const unit of units) unit.labelLimit = opener.labelLimit;
}

export async function keepPieces(
  pieces: Iterable<OpenedPiece>,
  { scratch, pool }: Job,
  onPiece?: (piece: OpenedPiece) => void,
): Promise<Source> {
  const kept = scratch.spool();
  for (const piece of pieces) {
    onPiece?.(piece);
    if (piece.bytes.length > 0) await kept.write(piece.bytes);
    await pool.breathe();
  }
  return kept;
}

export async function* foldDex(cursor: Cursor, fold: Fold): Steps {
  const frame = readDexFrame(cursor);
  const dex = await closeDex({
    ...frame,
    readInto: (target) => fold.readInto(target),
    checkSize: (bytes) => fold.checkSize(bytes),
    keep: (bytes) => fold.job.scratch.copy(bytes),
  });
  checkDexOrigins(frame, dex.size);
  yield* fold.addRespelled(dex, frame.origins);
}
