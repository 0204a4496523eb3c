// Opens the changed dex files of both sides together, since a new item is spelled with the label of an old one.
import { NO_BYTES } from "../../../../base/bytes.ts";
import { corrupt, isBadData } from "../../../../base/errors.ts";
import { closeDex } from "../../../../code/dex/close.ts";
import { DexOpener, type OpenedPiece } from "../../../../code/dex/open.ts";
import { chooseMoves, undoMoves } from "../../../../code/dex/pairing/annotation_order.ts";
import { type Graph, GraphBuilder } from "../../../../code/dex/pairing/graph.ts";
import { LabelChooser } from "../../../../code/dex/pairing/labels.ts";
import type { Find } from "../../../../containers/scan.ts";
import { haveEqualBytes } from "../../../../containers/zip_pairs.ts";
import { ByteWriter } from "../../../../io/byte_writer.ts";
import { MemorySource, SliceSource, type Source } from "../../../../io/source.ts";
import { Kind } from "../../../../kernels/wire/dex.ts";
import type { Job } from "../../../../pool/job.ts";
import { MAX_FRAME_BYTES } from "../../wire/items.ts";
import { UnitKind } from "../../wire/plans.ts";
import type { Opening } from "../common/opener.ts";
import { keepPieces } from "./apply.ts";
import { codeLister } from "./breakdown.ts";
import { chooseOrigins, type IsModelled } from "./origins.ts";
import { type Candidate, DexOpening, type OpenedFile, selectDexFiles, type Selection, withoutNames } from "./select.ts";
import { DexUnit } from "./unit.ts";

/** The origins have the other half of the frame. */
const MAX_MOVES = MAX_FRAME_BYTES / 2;
/** Real files grow by a tenth to a fifth. This keeps a layer within its ratio of framing. */
const MAX_GROWTH = 2;

export interface DexUnits {
  old: DexUnit[];
  fresh: DexUnit[];
}

export function setDexAside(find: Find): Opening {
  return new DexOpening(find);
}

/** The units for one more layer of each file. */
export async function openDexFiles(
  oldFile: OpenedFile,
  newFile: OpenedFile,
  isModelled: IsModelled,
  job: Job,
): Promise<DexUnits> {
  let selection = selectDexFiles(oldFile, newFile, job);
  while (selection.fresh.length > 0) {
    const refusedNames = new Set<string>();
    const units = await openSelection(selection, refusedNames, job);
    if (refusedNames.size === 0) {
      const origins = await chooseOrigins(selection, isModelled, job);
      units.fresh.forEach((unit, index) => unit.origins = origins[index]);
      return units;
    }
    // Labels are counted through all old files, so the others have to be opened again.
    selection = withoutNames(selection, refusedNames);
  }
  return { old: [], fresh: [] };
}

/** The units count only if no name is added to `refusedNames`. */
async function openSelection(selection: Selection, refusedNames: Set<string>, job: Job): Promise<DexUnits> {
  async function openEach(files: Candidate[], open: (file: Candidate, unit: DexUnit) => Promise<void>) {
    const units = files.map(unitFor);
    for (const [index, file] of files.entries()) {
      try {
        await open(file, units[index]);
      } catch (error) {
        if (!isBadData(error)) throw error;
        refusedNames.add(file.name);
      }
    }
    return units;
  }

  using opener = new DexOpener([...selection.old, ...selection.fresh]);
  const builder = new GraphBuilder(selection.old);
  const old = await openEach(selection.old, async (file, unit) => {
    builder.startFile();
    unit.opened = await keepPieces(opener.open(file, { traces: true }), job, (piece) => builder.add(piece));
  });
  if (refusedNames.size > 0) return { old, fresh: [] };
  const oldGraph = builder.build(opener.labelLimit);
  for (const unit of old) unit.labelLimit = oldGraph.labelLimit;

  const chooser = new LabelChooser(oldGraph);
  const fresh = await openEach(selection.fresh, async (file, unit) => {
    const graph = await traceFile(file, opener, job);
    const labels = chooser.choose(graph);
    const annotations = labels[Kind.Annotation];
    unit.labelLimit = oldGraph.labelLimit;
    unit.moves = annotations.length <= MAX_MOVES ? chooseMoves(oldGraph, annotations) : NO_BYTES;
    const pieces = withMovesUndone(opener.open(file, { labels }), unit.moves, graph);
    unit.opened = await keepPieces(pieces, job, codeLister(unit.codeRanges));
    await checkCloses(unit, file.bytes, job);
  });
  return { old, fresh };
}

function unitFor({ offset, length, layout }: Candidate): DexUnit {
  const unit = new DexUnit(layout.isExcerpt ? UnitKind.DexExcerpt : UnitKind.Dex, offset, length);
  unit.span = layout;
  return unit;
}

async function traceFile(file: Candidate, opener: DexOpener, { pool }: Job): Promise<Graph> {
  const builder = new GraphBuilder([file]);
  builder.startFile();
  for (const piece of opener.open(file, { traces: true })) {
    builder.add(piece);
    await pool.breathe();
  }
  return builder.build(opener.labelLimit);
}

function* withMovesUndone(pieces: Iterable<OpenedPiece>, moves: Uint8Array, graph: Graph): Generator<OpenedPiece> {
  const annotations = new ByteWriter();
  const annotationBytes = graph.items(Kind.Annotation).reduce((sum, item) => sum + graph.openedBytes(item), 0);
  for (const piece of pieces) {
    if (piece.kind !== Kind.Annotation || moves.length === 0) yield piece;
    else if (annotations.bytes(piece.bytes).length === annotationBytes) {
      yield { kind: piece.kind, bytes: undoMoves(moves, annotations.view(), graph) };
    }
  }
}

/** Opening refuses nearly all that closing would not give back. This is for the rest, such as an overlong item. */
async function checkCloses({ opened, span, labelLimit, moves }: DexUnit, dex: Source, { pool }: Job): Promise<void> {
  if (opened.size > MAX_GROWTH * span.length) throw corrupt("a dex file grows too much");
  let offset = 0;
  const closed = await closeDex({
    openedBytes: opened.size,
    offset: span.offset,
    labelLimit,
    moves,
    readInto(target) {
      opened.readInto(target, offset);
      offset += target.length;
      return pool.breathe();
    },
    checkSize() {},
    keep: (bytes) => new MemorySource(bytes.slice()),
  });
  if (!haveEqualBytes(closed, new SliceSource(dex, span.offset, span.length))) {
    throw corrupt("a dex file does not close to its own bytes");
  }
}
