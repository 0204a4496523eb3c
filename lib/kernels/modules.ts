import { CODECS_WASM, MATCHER_WASM } from "./generated/wasm.ts";

/** The compiled kernels. Workers get the pool's, so that code optimised in one thread serves all. */
export interface KernelModules {
  codecs: WebAssembly.Module;
  matcher: WebAssembly.Module;
}

let modules: KernelModules | undefined;

export function compiledModules(): KernelModules {
  return modules ??= {
    codecs: new WebAssembly.Module(Uint8Array.fromBase64(CODECS_WASM)),
    matcher: new WebAssembly.Module(Uint8Array.fromBase64(MATCHER_WASM)),
  };
}

export function adoptModules(compiled: KernelModules): void {
  modules = compiled;
}
