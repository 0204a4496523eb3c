import type { TaskModules } from "../lib/pool/worker.ts";

/** The tasks that applying a patch runs, and the others of their modules. */
export const APPLY_TASKS: TaskModules = {
  inflatePiece: () => import("../lib/deflate/inflate/inflate.ts"),
  inflateBatch: () => import("../lib/deflate/inflate/inflate.ts"),
  deflateStep: () => import("../lib/deflate/zlib/deflate.ts"),
  deflateBatch: () => import("../lib/deflate/zlib/deflate.ts"),
  rebuildSegments: () => import("../lib/deflate/prediction/corrections.ts"),
  decodeControls: () => import("../lib/formats/native/coders/common/controls.ts"),
  encodeControls: () => import("../lib/formats/native/coders/common/controls.ts"),
  decodeText: () => import("../lib/formats/native/coders/mixed/text.ts"),
  encodeText: () => import("../lib/formats/native/coders/mixed/text.ts"),
  inflateSpan: () => import("../lib/formats/file_by_file/span.ts"),
  deflateSpan: () => import("../lib/formats/file_by_file/span.ts"),
};
