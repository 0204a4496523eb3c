// What every module of kernels shares: loading it, and filling in its structs.
import { compileModule } from "../host/wasm.ts";

/** An offset into the kernels' memory. */
export type Address = number;

export const WASM_PAGE_BYTES = 65536;

/** Gives the function that compiles a generated module once. Engines share its code between threads by themselves. */
export function lazyModule(name: string, base64: string): () => WebAssembly.Module {
  return () => compileModule(name, base64);
}

/** A struct of a kernel, by the names of its 32-bit fields. The generated files list them in order. */
export type Struct<Fields extends readonly string[]> = Record<Fields[number], number>;

export function writeStruct<Fields extends readonly string[]>(
  memory: WebAssembly.Memory,
  address: Address,
  fields: Fields,
  values: Struct<Fields>,
): void {
  const words = new Int32Array(memory.buffer, address, fields.length);
  for (let index = 0; index < fields.length; index++) words[index] = values[fields[index] as Fields[number]];
}

export function readStruct<Fields extends readonly string[]>(
  memory: WebAssembly.Memory,
  address: Address,
  fields: Fields,
): Struct<Fields> {
  const words = new Int32Array(memory.buffer, address, fields.length);
  return Object.fromEntries(fields.map((field, index) => [field, words[index]])) as Struct<Fields>;
}
