// What the benchmark runs: each of our formats, and each peer by its name on PATH.
import { dirname, join } from "node:path";
import { DELTAPUFF, outputOf, ROOT } from "../tools/programs.ts";
import type { Pair } from "./corpus.ts";

export interface Contender {
  /** As `--tools` takes it. */
  id: string;
  /** Its column's heading. */
  label: string;
  isOurs?: boolean;
  /** The programs that must be on PATH. */
  needs: string[];
  /** The kinds of pair that it takes. Default: all. */
  kinds?: Pair["kind"][];
  /** The only pairs that it takes. Default: all. */
  pairNames?: string[];
  /** It runs only where `--tools` asks for it. */
  isOptional?: boolean;
  /** It promises a zip file with the same entries, which need not have the same bytes. */
  mayRepack?: boolean;
  /** Called before its first run. */
  prepare?(): Promise<void>;
  /** The format leaves compression to the transport, so its size is taken through `xz -9e`. Its times are not. */
  isUncompressed?: boolean;
  diff(pair: Pair, patch: string): string[];
  apply(pair: Pair, patch: string, output: string): string[];
}

export interface Tuning {
  jobs?: string;
  effort?: string;
}

/** One of our formats. With a tuning it has a column of its own, and so never passes for the default. */
export function ours(format: string, { jobs, effort }: Tuning = {}): Contender {
  const jobsFlags = jobs ? ["--jobs", jobs] : [];
  const flags = [...jobsFlags, ...effort ? ["--effort", effort] : []];
  const isFileByFile = format === "file-by-file";
  return {
    id: [format === "native" ? format : `our-${format}`, ...flags].join(" "),
    label: [format === "native" ? "deltapuff" : `ours as ${format}`, ...flags].join(" "),
    isOurs: true,
    needs: isFileByFile ? ["xz"] : [],
    kinds: isFileByFile ? ["zip"] : format === "puffin" ? ["zip", "gzip"] : undefined,
    isOptional: format === "bsdiff",
    isUncompressed: isFileByFile,
    diff: (pair, patch) => [...DELTAPUFF, "diff", pair.oldPath, pair.newPath, patch, "--format", format, ...flags],
    apply: (pair, patch, output) => [...DELTAPUFF, "apply", pair.oldPath, patch, output, ...jobsFlags],
  };
}

export const OUR_FORMATS = ["native", "puffin", "file-by-file", "bsdiff"];

export const ONE_JOB: Contender = { ...ours("native", { jobs: "1" }), id: "one-job" };

export const EFFORT_PAIR = "tgz-text";

/** The native format at other options. They have tables of their own, and no columns in the others. */
export const VARIANTS: Contender[] = [
  ONE_JOB,
  ...["fast", "max"].map((effort) => ({
    ...ours("native", { effort }),
    id: `effort-${effort}`,
    pairNames: [EFFORT_PAIR],
  })),
];

const RELEASE_COMMIT = "cb3523d";
const RELEASE_FOLDER = join(ROOT, ".cache", "release-1.0");
const RELEASED = [...DELTAPUFF.slice(0, -1), join(RELEASE_FOLDER, "cli.ts")];

/** The last release, from this repository's history. */
export const RELEASE: Contender = {
  id: "release",
  label: "deltapuff 1.0",
  needs: ["git", "tar"],
  async prepare() {
    await Deno.mkdir(RELEASE_FOLDER, { recursive: true });
    const archive = join(RELEASE_FOLDER, "sources.tar");
    await outputOf(["git", "archive", "-o", archive, RELEASE_COMMIT], { cwd: ROOT });
    await outputOf(["tar", "-xf", archive, "--exclude=tests"], { cwd: RELEASE_FOLDER });
  },
  diff: (pair, patch) => [...RELEASED, "diff", pair.oldPath, pair.newPath, patch],
  apply: (pair, patch, output) => [...RELEASED, "apply", pair.oldPath, patch, output],
};

function puffin(operation: string, source: string, target: string, patch: string): string[] {
  return [
    "puffin",
    `--operation=${operation}`,
    `--src_file=${source}`,
    `--dst_file=${target}`,
    `--patch_file=${patch}`,
  ];
}

function archivePatcher(operation: string, oldPath: string, newPath: string, patch: string): string[] {
  return ["archive-patcher", operation, "--old", oldPath, "--new", newPath, "--patch", patch];
}

const HDIFFZ = ["hdiffz", "-m-6", "-SD", "-p-2", "-c-zstd-21-24"];

/** Runs the steps on "$1" and so on, in the patch's folder: precomp writes to the current one, and asks before it overwrites. */
function precompSteps(steps: string[], patch: string, ...paths: string[]): string[] {
  const script = ["exec </dev/null", 'cd "$0"', ...steps, "rm old.pcf new.pcf"].join(" && ");
  return ["sh", "-c", script, dirname(patch), patch, ...paths];
}

const EXPAND_OLD = 'precomp -cn -oold.pcf "$2"';

export const PEERS: Contender[] = [
  {
    id: "archive-patcher",
    label: "archive-patcher",
    needs: ["archive-patcher", "xz"],
    kinds: ["zip"],
    isUncompressed: true,
    diff: (pair, patch) => archivePatcher("--generate", pair.oldPath, pair.newPath, patch),
    apply: (pair, patch, output) => archivePatcher("--apply", pair.oldPath, output, patch),
  },
  {
    id: "puffin",
    label: "Puffin",
    needs: ["puffin"],
    kinds: ["zip", "gzip"],
    diff: (pair, patch) => [
      ...puffin("puffdiff", pair.oldPath, pair.newPath, patch),
      ...["src", "dst"].map((side) => `--${side}_file_type=${pair.kind}`),
    ],
    apply: (pair, patch, output) => puffin("puffpatch", pair.oldPath, output, patch),
  },
  {
    id: "apkdiffpatch",
    label: "ApkDiffPatch",
    needs: ["sh", "ZipDiff", "ZipPatch"],
    kinds: ["zip"],
    mayRepack: true,
    // Where an APK's signature will not survive, ZipDiff writes its patch and exits with 1. Applying shows the rest.
    diff: (
      pair,
      patch,
    ) => ["sh", "-c", 'ZipDiff "$0" "$1" "$2" -p-2 || test -s "$2"', pair.oldPath, pair.newPath, patch],
    apply: (pair, patch, output) => ["ZipPatch", pair.oldPath, patch, output],
  },
  {
    id: "precomp",
    label: "precomp + HDiffPatch",
    needs: ["sh", "precomp", "hdiffz", "hpatchz"],
    kinds: ["zip", "gzip"],
    diff(pair, patch) {
      const steps = [EXPAND_OLD, 'precomp -cn -onew.pcf "$3"', `${HDIFFZ.join(" ")} old.pcf new.pcf "$1"`];
      return precompSteps(steps, patch, pair.oldPath, pair.newPath);
    },
    apply(pair, patch, output) {
      const steps = [EXPAND_OLD, 'hpatchz old.pcf "$1" new.pcf', 'precomp -r "-o$3" new.pcf'];
      return precompSteps(steps, patch, pair.oldPath, output);
    },
  },
  {
    id: "zucchini",
    label: "Zucchini",
    needs: ["zucchini", "xz"],
    kinds: ["code"],
    isUncompressed: true,
    diff: (pair, patch) => ["zucchini", "-gen", pair.oldPath, pair.newPath, patch],
    apply: (pair, patch, output) => ["zucchini", "-apply", pair.oldPath, patch, output],
  },
  {
    id: "hdiffz",
    label: "HDiffPatch",
    needs: ["hdiffz", "hpatchz"],
    diff: (pair, patch) => [...HDIFFZ, pair.oldPath, pair.newPath, patch],
    apply: (pair, patch, output) => ["hpatchz", pair.oldPath, patch, output],
  },
  {
    id: "zstd",
    label: "zstd",
    needs: ["zstd"],
    diff: (pair, patch) => ["zstd", "-19", "--long=27", `--patch-from=${pair.oldPath}`, pair.newPath, "-o", patch],
    apply: (pair, patch, output) => ["zstd", "-d", "--long=27", `--patch-from=${pair.oldPath}`, patch, "-o", output],
  },
  {
    id: "bsdiff",
    label: "bsdiff",
    needs: ["bsdiff", "bspatch"],
    diff: (pair, patch) => ["bsdiff", pair.oldPath, pair.newPath, patch],
    apply: (pair, patch, output) => ["bspatch", pair.oldPath, output, patch],
  },
];
