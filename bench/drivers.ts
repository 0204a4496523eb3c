// Builds the programs around the encoders that are only libraries, from the sources that Debian packages.
import { createHash } from "node:crypto";
import { join } from "node:path";
import { exists, outputOf, ROOT, workFolder } from "../tools/programs.ts";

const GO_SOURCES = "/usr/share/gocode";
const ADLER = "/usr/share/cargo/registry/adler-1.0.2";
const MINIZ = "/usr/share/cargo/registry/miniz_oxide-0.6.2";

/** A filter from text to gzip. It takes `-level N`. */
export interface Driver {
  source: string;
  /** Programs on PATH, and absolute paths. */
  needs: string[];
  /** The commands that make the program `driver` in an empty folder. */
  steps(sourcePath: string): string[][];
}

function goSteps(sourcePath: string): string[][] {
  return [["env", "GO111MODULE=off", `GOPATH=${GO_SOURCES}`, "go", "build", "-o", "driver", sourcePath]];
}

function minizSteps(sourcePath: string): string[][] {
  const rustc = ["rustc", "-C", "opt-level=1", "--cap-lints", "allow", "-L", "."];
  const library = [...rustc, "--crate-type", "lib", "--crate-name"];
  const minizFlags = ["--edition", "2018", "--cfg", 'feature="with-alloc"', "--extern", "adler=libadler.rlib"];
  return [
    [...library, "adler", `${ADLER}/src/lib.rs`],
    [...library, "miniz_oxide", ...minizFlags, `${MINIZ}/src/lib.rs`],
    [...rustc, "--edition", "2018", "--extern", "miniz_oxide=libminiz_oxide.rlib", "-o", "driver", sourcePath],
  ];
}

export const GO: Driver = { source: "gzip.go", needs: ["go"], steps: goSteps };
/** With `-parallel`, it is pgzip. */
export const KLAUSPOST: Driver = {
  source: "klauspost.go",
  needs: ["go", `${GO_SOURCES}/src/github.com/klauspost/pgzip`],
  steps: goSteps,
};
export const MINIZ_OXIDE: Driver = { source: "miniz.rs", needs: ["rustc", MINIZ], steps: minizSteps };

/** The path of the program, which is built unless .cache has it. */
export async function programOf({ source, steps }: Driver): Promise<string> {
  const sourcePath = join(ROOT, "bench", source);
  const digest = createHash("sha256").update(await Deno.readFile(sourcePath)).digest("hex");
  const path = join(ROOT, ".cache", `driver-${digest.slice(0, 16)}`);
  if (exists(path)) return path;
  using work = workFolder();
  for (const step of steps(sourcePath)) await outputOf(step, { cwd: work.path });
  await Deno.rename(join(work.path, "driver"), path);
  return path;
}
