// Frozen: how a patch names a model, as a level and its differences from that level's settings.
import { corrupt } from "../../base/errors.ts";
import type { CodecKernels } from "../../kernels/codecs.ts";
import { MAX_MATCH, WINDOW_BYTES } from "../../kernels/wire/deflate.ts";
import {
  EARLY_LIBDEFLATE,
  Family,
  FIRST_LEVEL,
  Hash,
  MAX_STRIDE_BITS,
  MIN_STRIDE_BITS,
  Setting,
} from "../../kernels/wire/prediction.ts";
import { MODEL_FIELDS, type ParseModel, zlibModel } from "../zlib/parse_model.ts";

/** Levels up to this are zlib's. Each later one is a family. */
const LAST_ZLIB_LEVEL = 9;

export interface LevelledModel {
  level: number;
  model: ParseModel;
  /** For libdeflate its age, and for klauspost/compress the bits of pgzip's stride. Otherwise 0. */
  variant: number;
}

export const FIRST_MODEL: LevelledModel = { level: FIRST_LEVEL, model: zlibModel(FIRST_LEVEL), variant: 0 };

/** Go never shortens its chain after a good match, and drops far matches of its shortest length, which is four. */
export const GO_CHANGES: Partial<ParseModel> = {
  hash: Hash.Go,
  hashBits: 17,
  minLength: 4,
  goodLength: MAX_MATCH,
  shortLength: 4,
  maxDistance: WINDOW_BYTES,
};

/** How each family differs from zlib's level 6. Those that parse by chunks use their chains only for surprises. */
const FAMILY_CHANGES: Partial<Record<Family, Partial<ParseModel>>> = {
  [Family.Libdeflate]: {
    hash: Hash.Libdeflate,
    hashBits: 16,
    lazyLength: 1,
    niceLength: 65,
    maxChain: 35,
    shortDistance: 8192,
  },
  [Family.LibdeflateFastest]: { hash: Hash.Libdeflate, lazyLength: 0, niceLength: 32, maxChain: 2 },
  [Family.Miniz]: { goodLength: 32, lazyLength: 128, shortDistance: 8191 },
};

export function familyOf(level: number): Family {
  return Math.max(level - LAST_ZLIB_LEVEL, Family.Zlib);
}

export function levelOf(family: Family): number {
  return LAST_ZLIB_LEVEL + family;
}

export function levelModel(level: number): ParseModel {
  const family = familyOf(level);
  if (family === Family.Zlib) return zlibModel(level);
  return { ...FIRST_MODEL.model, ...FAMILY_CHANGES[family] ?? GO_CHANGES };
}

/** The decoder ignores `wanted`. */
export function codeModel(kernels: CodecKernels, wanted: LevelledModel, previous: LevelledModel): LevelledModel {
  const isKept = wanted.model === previous.model;
  const level = kernels.codeSetting(Setting.Level, isKept ? 0 : wanted.level);
  if (level === 0) return previous;
  const family = familyOf(level);
  if (family > Family.Klauspost6) throw corrupt("a stream's level is invalid");
  const model = levelModel(level);
  const differing = MODEL_FIELDS.reduce(
    (mask, field, bit) => mask | Number(model[field] !== wanted.model[field]) << bit,
    0,
  );
  const changed = kernels.codeSetting(Setting.ChangedFields, differing);
  for (const [bit, field] of MODEL_FIELDS.entries()) {
    if (changed & (1 << bit)) model[field] = kernels.codeSetting(Setting.FieldValue, wanted.model[field]);
  }
  const variant = family === Family.Zlib ? 0 : kernels.codeSetting(Setting.Variant, wanted.variant);
  if (!isVariantOf(family, variant) || (family === Family.Zlib && model.hash > Hash.Go)) {
    throw corrupt("a stream's settings are invalid");
  }
  return { level, model, variant };
}

function isVariantOf(family: Family, variant: number): boolean {
  if (variant === 0) return true;
  if (family >= Family.Klauspost5) return variant >= MIN_STRIDE_BITS && variant <= MAX_STRIDE_BITS;
  return family <= Family.LibdeflateFastest && variant === EARLY_LIBDEFLATE;
}
