// Windows do not see machine code as it is, but projected: its references name their targets by new addresses.
import { endOf, lastAtOrBefore } from "../../../../base/bytes.ts";
import { NumberTable } from "../../../../base/number_table.ts";
import { type Image, inRewritingOrder, type Region } from "../../../../code/machine/common/region.ts";
import { Rewriter } from "../../../../code/machine/common/rewriter.ts";
import { chunksOf, JoinedSource, SliceSource, type Source } from "../../../../io/source.ts";
import { Mode, RegionKind } from "../../../../kernels/wire/machine.ts";
import type { Job } from "../../../../pool/job.ts";
import { CONTROL_FIELDS, type Controls } from "../../coders/common/controls.ts";
import { Action } from "../../wire/windows.ts";

/** What a references record says. The regions of each side ascend and do not overlap. */
export interface ReferencePlan {
  /** In the old bytes. */
  images: Image[];
  /** In the deepest new layer. */
  newRegions: Region[];
}

/** Gives the bytes that stand in for a region of page hashes. */
export type HashProjector = (source: Source, region: Region) => Iterable<Uint8Array>;

/** `source` with the images' regions rewritten into scratch space. Old page hashes become zeros. */
export async function project(
  source: Source,
  images: Image[],
  { scratch, pool }: Job,
  projectHashes: HashProjector = zeros,
): Promise<Source> {
  const rewriter = new Rewriter();
  const projected = new JoinedSource();
  for (const image of images) {
    const spool = scratch.spool();
    const starts = new Map<Region, number>();
    rewriter.openImage(image);
    for (const region of inRewritingOrder(image.regions)) {
      starts.set(region, spool.size);
      const isHashes = region.kind === RegionKind.PageHashes;
      for (const piece of isHashes ? projectHashes(source, region) : rewriter.rewrite(source, region, Mode.Project)) {
        await spool.write(piece);
        await pool.breathe();
      }
    }
    for (const region of image.regions) {
      projected.append(source, projected.size, region.offset - projected.size);
      projected.append(spool, starts.get(region), region.length);
    }
  }
  return projected.append(source, projected.size);
}

function* zeros(source: Source, { offset, length }: Region): Generator<Uint8Array> {
  for (const chunk of chunksOf(new SliceSource(source, offset, length))) yield chunk.fill(0);
}

/** Gives the controls that origins go by. A copy of projected bytes is no exact copy of an old stream's text. */
export function originControlsFor({ images }: ReferencePlan): (controls: Controls) => Controls {
  // Even indexes start a region and odd ones end it. Regions that touch count as one.
  const edges: number[] = [];
  for (const region of images.flatMap(({ regions }) => regions)) {
    if (edges.at(-1) === region.offset) edges.pop();
    else edges.push(region.offset);
    edges.push(endOf(region));
  }
  return (controls) => {
    const cut = new NumberTable(CONTROL_FIELDS, controls.length / CONTROL_FIELDS + edges.length);
    const add = (action: Action, length: number, oldOffset: number) => {
      const row = cut.addRow();
      cut.set(row, 0, action);
      cut.set(row, 1, length);
      cut.set(row, 2, oldOffset);
    };
    for (let at = 0; at < controls.length; at += CONTROL_FIELDS) {
      if (controls[at] !== Action.Copy) {
        add(controls[at], controls[at + 1], controls[at + 2]);
        continue;
      }
      const end = controls[at + 2] + controls[at + 1];
      let from = controls[at + 2];
      for (let next = lastAtOrBefore(edges.length, from, (index) => edges[index]) + 1; from < end; next++) {
        const to = Math.min(end, edges[next] ?? end);
        add(next % 2 === 1 ? Action.Edit : Action.Copy, to - from, from);
        from = to;
      }
    }
    return cut.cells();
  };
}
