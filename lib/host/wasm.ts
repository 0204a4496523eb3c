// Loading WebAssembly.
import { DeltapuffError, messageOf } from "../base/errors.ts";

const compiled = new Map<string, WebAssembly.Module>();

/**
 * Compiles a module, or gives the one compiled before. Cloudflare Workers may compile only while they start, so the npm
 * package's entries for them call this for each module ahead of its use.
 */
export function compileModule(name: string, base64: string): WebAssembly.Module {
  const module = compiled.get(base64) ?? compile(name, decodeBase64(base64));
  compiled.set(base64, module);
  return module;
}

function compile(name: string, bytes: Uint8Array<ArrayBuffer>): WebAssembly.Module {
  try {
    return new WebAssembly.Module(bytes);
  } catch (cause) {
    const message = `this runtime cannot compile the WebAssembly module ${name}, which needs SIMD: ${messageOf(cause)}`;
    throw new DeltapuffError("unsupported", message, { cause });
  }
}

export function decodeBase64(base64: string): Uint8Array<ArrayBuffer> {
  if (typeof Uint8Array.fromBase64 === "function") return Uint8Array.fromBase64(base64);
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}
