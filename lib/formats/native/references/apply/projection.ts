import { release } from "../../../../base/bytes.ts";
import { awaitedLater } from "../../../../base/promises.ts";
import type { Cursor } from "../../../../io/cursor.ts";
import type { Source } from "../../../../io/source.ts";
import type { Job } from "../../../../pool/job.ts";
import type { Origins } from "../../coders/corrections/origins.ts";

/** What a references record changes about reading the windows. */
export interface Projection {
  /** What controls copy from. */
  oldBytes: Promise<Source>;
  /** What takes the windows' controls on behalf of `origins`. */
  trace(origins: Origins): Pick<Origins, "addControls">;
  /** From what the windows give to the deepest layer. */
  restore(chunks: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array>;
}

/** Without a record, nothing changes and nothing more is loaded. */
export async function projectionOf(
  payload: Cursor | undefined,
  oldBytes: Promise<Source>,
  job: Job,
): Promise<Projection> {
  if (!payload) return { oldBytes, trace: (origins) => origins, restore: (chunks) => chunks };
  const [{ decodePlan, checkInsideOld }, { originControlsFor, project }, { restore }] = await Promise.all([
    import("./decode_plan.ts"),
    import("../common/project.ts"),
    import("./restore.ts"),
  ]);
  const plan = decodePlan(payload);
  const originControls = originControlsFor(plan);
  const projected = oldBytes.then((source) => {
    checkInsideOld(plan, source.size);
    return project(source, plan.images, job);
  });
  return {
    oldBytes: awaitedLater(projected),
    trace: (origins) => ({
      addControls(controls, offset) {
        const cut = originControls(controls);
        origins.addControls(cut, offset);
        release(cut);
      },
    }),
    restore: (chunks) => restore(chunks, plan.newRegions),
  };
}
