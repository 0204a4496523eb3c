// A kernel, since Deno's decoder takes 45 ms and 10 MB just to load, and the web's gives a whole chunk's output at once.
import { decodeBase64 } from "../../host/wasm.ts";
import { transformTable } from "../../kernels/brotli_transforms.ts";
import { BROTLI_WORDS } from "../../kernels/brotli_words.ts";
import { BROTLI_WASM } from "../../kernels/generated/brotli.ts";
import { type Address, lazyModule } from "../../kernels/modules.ts";
import { Unpacker, type UnpackerKernels } from "../../kernels/unpacker.ts";
import { SectionDecoder } from "./unpack.ts";

interface BrotliKernels extends UnpackerKernels {
  useDictionary(words: Address, transforms: Address): void;
}

const brotliModule = lazyModule("brotli", BROTLI_WASM);
let dictionary: { words: Uint8Array; transforms: Uint8Array } | undefined;

export const brotliDecoder: SectionDecoder = new SectionDecoder("brotli", () => {
  const unpacker = new Unpacker<BrotliKernels>(brotliModule());
  const { arena } = unpacker;
  dictionary ??= { words: decodeBase64(BROTLI_WORDS), transforms: transformTable() };
  arena.kernels.useDictionary(arena.put(dictionary.words), arena.put(dictionary.transforms));
  return unpacker;
});
