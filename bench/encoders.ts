// The encoders that compress one tar file in different ways, for the pairs that differ only in their encoder.
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { outputOf, textOf } from "../tools/programs.ts";
import { type Driver, GO, KLAUSPOST, MINIZ_OXIDE, programOf } from "./drivers.ts";

export interface Encoder {
  /** The programs that must be on PATH, and the absolute paths that must exist. */
  needs: string[];
  /** May write beside the tar file. */
  encode(tarPath: string): Promise<Uint8Array>;
}

/** The input is redirected, not piped: 7-Zip records the time of its input, which for a pipe is now. */
function filter(...command: string[]): Encoder {
  return { needs: [command[0]], encode: (tarPath) => outputOf(["sh", "-c", 'exec "$@" <"$0"', tarPath, ...command]) };
}

function driven(driver: Driver, ...flags: string[]): Encoder {
  return { needs: driver.needs, encode: async (tarPath) => filter(await programOf(driver), ...flags).encode(tarPath) };
}

async function zipWith7Zip(tarPath: string): Promise<Uint8Array> {
  const options = { cwd: dirname(tarPath), env: { TZ: "UTC" } };
  const names = (await textOf(["tar", "-xvf", tarPath], options)).split("\n").filter((name) => !name.endsWith("/"));
  await outputOf(["7z", "a", "-tzip", "-mx5", "-mtc=off", "packed.zip", ...names.sort()], options);
  return Deno.readFile(join(options.cwd, "packed.zip"));
}

export const ENCODERS: Record<string, Encoder> = {
  "gzip": filter("gzip", "-6", "-n"),
  "rsyncable": filter("gzip", "-6", "-n", "--rsyncable"),
  "pigz": filter("pigz", "-6", "-n", "-p2"),
  "zopfli": filter("pigz", "-11", "-n", "-I1", "-b65536"),
  "libdeflate": filter("libdeflate-gzip", "-6"),
  "7zip": filter("7z", "a", "-tgzip", "-mx5", "-si", "-so", "-an"),
  "7zip-zip": { needs: ["7z", "tar"], encode: zipWith7Zip },
  "go": driven(GO),
  "go-1": driven(GO, "-level", "1"),
  "klauspost": driven(KLAUSPOST),
  "pgzip": driven(KLAUSPOST, "-parallel"),
  "miniz": driven(MINIZ_OXIDE),
  "zlib-ng": { needs: [], encode: async (tarPath) => gzipSync(await Deno.readFile(tarPath), { level: 6 }) },
  "fflate": {
    needs: [],
    async encode(tarPath) {
      return (await import("npm:fflate@0.8.4")).gzipSync(await Deno.readFile(tarPath), { level: 6, mtime: 0 });
    },
  },
};
