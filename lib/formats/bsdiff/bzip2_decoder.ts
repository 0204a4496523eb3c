// A kernel, since a decoder in JavaScript took a third of the time of applying a patch with one such section.
import { BZIP2_WASM } from "../../kernels/generated/bzip2.ts";
import { lazyModule } from "../../kernels/modules.ts";
import { Unpacker } from "../../kernels/unpacker.ts";
import { SectionDecoder } from "./unpack.ts";

const bzip2Module = lazyModule("bzip2", BZIP2_WASM);

export const bzip2Decoder: SectionDecoder = new SectionDecoder("bzip2", () => new Unpacker(bzip2Module()));
