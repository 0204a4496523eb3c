import { MATCHER_WASM } from "./generated/matcher.ts";
import { type Address, lazyModule } from "./modules.ts";

/** The exports of assembly/matcher.ts, where each one's contract stands. */
export interface MatcherKernels {
  readonly FIXED_WORK_BYTES: WebAssembly.Global;
  readonly WORK_BYTES_PER_BYTE: WebAssembly.Global;
  readonly searchWork: WebAssembly.Global;

  countSuffixes(index: Address, part: number, first: number, end: number): void;
  placeBuckets(index: Address): void;
  placeSuffixes(index: Address, part: number, first: number, end: number): void;

  openCover(search: Address, text: Address, length: number, work: Address, diagonal: number): void;
  extendCover(bytes: number): 0 | 1;
  writeCover(out: Address, minEqualRun: number): Address;
}

const matcherModule = lazyModule("matcher", MATCHER_WASM);

export function matcherKernels(memory: WebAssembly.Memory): MatcherKernels {
  return new WebAssembly.Instance(matcherModule(), { env: { memory } }).exports as unknown as MatcherKernels;
}
