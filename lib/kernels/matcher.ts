import { host } from "../host/host.ts";
import { MATCHER_WASM } from "./generated/matcher.ts";
import { UNSHARED_MATCHER_WASM } from "./generated/unshared_matcher.ts";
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

const MAX_PAGES = 65536;
const sharedModule = lazyModule("matcher", MATCHER_WASM);
const unsharedModule = lazyModule("unshared_matcher", UNSHARED_MATCHER_WASM);

/** Shared wherever workers can run. Growing one that is not empties the views of it. */
export function newMatcherMemory(): WebAssembly.Memory {
  const sharing = host.threads.canShareMemory() ? { maximum: MAX_PAGES, shared: true } : {};
  return new WebAssembly.Memory({ initial: 0, ...sharing });
}

export function matcherKernels(memory: WebAssembly.Memory): MatcherKernels {
  const module = memory.buffer instanceof ArrayBuffer ? unsharedModule() : sharedModule();
  return new WebAssembly.Instance(module, { env: { memory } }).exports as unknown as MatcherKernels;
}
