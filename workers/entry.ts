// The worker that runs every task. The entry points import it, which tells the pool where it is and puts it in the module
// graph that `deno compile` and bundlers read.
import { offer, type TaskModules } from "../lib/pool/worker.ts";
import { APPLY_TASKS } from "./apply_tasks.ts";

export const ALL_TASKS: TaskModules = {
  ...APPLY_TASKS,
  divineShortStreams: () => import("../lib/deflate/zlib/divine_guess.ts"),
  tryStep: () => import("../lib/deflate/zlib/divine_guess.ts"),
  findCorrections: () => import("../lib/deflate/prediction/find_corrections.ts"),
  puffBatch: () => import("../lib/deflate/puff/batch.ts"),
  scanStreams: () => import("../lib/deflate/puff/scan.ts"),
  sketchEntries: () => import("../lib/containers/sketches.ts"),
  findLandmarks: () => import("../lib/delta/landmarks.ts"),
  indexPart: () => import("../lib/delta/matcher_tasks.ts"),
  coverChunk: () => import("../lib/delta/matcher_tasks.ts"),
  packBrotli: () => import("../lib/formats/bsdiff/brotli.ts"),
  packBzip2Block: () => import("../lib/formats/bsdiff/bzip2_encoder.ts"),
  sampleBatch: () => import("../lib/formats/puffin/samples.ts"),
};

offer(import.meta.url, ALL_TASKS);
