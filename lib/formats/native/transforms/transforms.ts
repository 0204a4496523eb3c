import type { Transform } from "./common/transform.ts";
import { DEX_TRANSFORM } from "./dex/transform.ts";
import { PNG_TRANSFORM } from "./png/transform.ts";
import { STREAM_TRANSFORM } from "./stream/transform.ts";
import { ZIP_TRANSFORM } from "./zip/transform.ts";

/** The transforms, as applying needs them. `openers.ts` has their other halves. */
export const TRANSFORMS: readonly Transform[] = [STREAM_TRANSFORM, ZIP_TRANSFORM, PNG_TRANSFORM, DEX_TRANSFORM];
