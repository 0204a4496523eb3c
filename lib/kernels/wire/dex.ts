// Frozen: stored patches depend on these numbers, by which dex files are opened.

/** The kinds of item, each after all that it can refer to. */
export enum Kind {
  StringData,
  String,
  Type,
  TypeList,
  Proto,
  Field,
  Method,
  MethodHandle,
  EncodedArray,
  CallSite,
  Annotation,
  AnnotationSet,
  AnnotationSetList,
  AnnotationDirectory,
  DebugInfo,
  Code,
  ClassData,
  ClassDef,
}

export const KIND_COUNT = 18;

/** A bit for each kind whose items start at a multiple of four bytes, and may have padding before them. */
export const ALIGNED_KINDS = 1 << Kind.TypeList | 1 << Kind.AnnotationSet | 1 << Kind.AnnotationSetList |
  1 << Kind.AnnotationDirectory | 1 << Kind.Code;

/** Equal items of these kinds are one thing, in whichever dex file they are. The others belong to a class or method. */
export const SHARED_KINDS = 1 << Kind.StringData | 1 << Kind.Type | 1 << Kind.TypeList | 1 << Kind.Proto |
  1 << Kind.Field | 1 << Kind.Method | 1 << Kind.MethodHandle | 1 << Kind.Annotation | 1 << Kind.AnnotationSet;

/** A label stands for an item in place of its index or offset. The old file's items have labels from 1. */
export const LABEL_BYTES = 3;
export const NO_LABEL = 0;
/** Items that continue none of the old file's are numbered from here, for each kind and dex file. */
export const FIRST_FRESH_LABEL = 0xe00000;

/** Of one dex file, so that there are fresh labels for all: 2^21. */
export const MAX_ITEMS = 0x200000;
/** In either form, with its padding or label: 4 MiB. */
export const MAX_ITEM_BYTES = 0x400000;
/** 256 MiB. */
export const MAX_DEX_BYTES = 0x10000000;
export const MAX_SECTIONS = 32;
/** How deep arrays and annotations may lie in each other. It bounds the stack. */
export const MAX_VALUE_DEPTH = 64;
/** What follows a section's items is padding, and has to be zeros, if it is shorter than this. */
export const ALIGNMENT_BYTES = 4;
