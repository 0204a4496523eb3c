// Frozen: stored patches depend on these numbers, by which the references in machine code are rewritten.

/** What a region of an executable holds, and so where its references are. */
export enum RegionKind {
  X86 = 0,
  Arm64 = 1,
  /** DWARF call frames. */
  Frames = 2,
  /** Rows of 32-bit words. */
  Table = 3,
  /** Anything else: pointers, jump tables and offsets are told by their values. */
  Data = 4,
  /** The function records of Go's line table. */
  GoFunctions = 5,
  /** The SHA-256 of each page before it, as in a Mach-O code signature. */
  PageHashes = 6,
  /** The bodies of WebAssembly functions. */
  Wasm = 7,
}

/** A table has at most this many columns, and a word is relative to one at most this far back. */
export const MAX_COLUMNS = 8;
/** An x86 instruction is decoded only if the region has this many bytes from its start. None is read further. */
export const X86_MARGIN_BYTES = 24;
/** The same for WebAssembly. */
export const WASM_MARGIN_BYTES = 24;
/** The uses of an ADRP's page are sought this far. A reach of 128 made a patch of libvips 0.3% larger. */
export const ADRP_REACH_BYTES = 256;

// The rest is shared by the kernels and their callers, and is in no patch.

export enum Mode {
  /** Moves each target through the map, and makes the reference independent of its own place. */
  Project = 0,
  /** Undoes a projection through the empty map. */
  Restore = 1,
  /** Lists the references, and blanks those in code so that two releases look alike. */
  List = 2,
}

/** How a listed reference names its target. */
export enum Role {
  /** From its own place, but projected to an address: a call, or an operand that points at data. */
  Call = 0,
  /** From its own place, which stays so: it rarely leaves its function. */
  Jump = 1,
  /** From a base that many share. */
  Offset = 2,
  Pointer = 3,
  /** An entry of a jump table, from the table's start. */
  Case = 4,
}

/** A listed reference is three words: its position above its role, its target, and the address that it counts from. */
export const REFERENCE_WORDS = 3;
export const ROLE_BITS = 3;
/** A call in WebAssembly can be this short. */
export const MIN_REFERENCE_BYTES = 2;
/** No item of any region reads or writes further from its start. */
export const LOOKAHEAD_BYTES = 4096;
