// The project's targets, each as a ratio to a peer on the same pair, or as a bound of its own.
import { measured, type Measurement } from "./measure.ts";
import type { PairResults, Results } from "./results.ts";

export const LARGE_PAIR_BYTES = 4e6;

type Figure = (measurement: Measurement) => number | undefined;

interface Target {
  what: string;
  ours: string;
  /** The best of these is the yardstick. With none, the figure stands alone. */
  peers: string[];
  figure: Figure;
  /** A kind of pairs, or their names. */
  scope: keyof typeof SCOPES | string[];
  maxEach?: number;
  maxMean?: number;
}

const SCOPES = {
  "all": () => true,
  "code": (pair) => pair.kind === "code",
  "zip": (pair) => pair.kind === "zip",
  "gzip": (pair) => pair.kind === "gzip",
  "over 4 MB": (pair) => pair.newBytes > LARGE_PAIR_BYTES,
  "zip over 4 MB": (pair) => pair.kind === "zip" && pair.newBytes > LARGE_PAIR_BYTES,
  "gzip over 4 MB": (pair) => pair.kind === "gzip" && pair.newBytes > LARGE_PAIR_BYTES,
  "zip over 10 MB": (pair) => pair.kind === "zip" && pair.newBytes > 10e6,
} satisfies Record<string, (pair: PairResults) => boolean>;

const SIZE = { what: "Size", figure: ({ patchBytes }: Measurement) => patchBytes };
const DIFF = { what: "Diff time", figure: ({ diff }: Measurement) => diff.seconds };
const APPLY = { what: "Apply time", figure: ({ apply }: Measurement) => apply.seconds };
const MEMORY = { what: "Apply MB", figure: ({ apply }: Measurement) => apply.peakBytes && apply.peakBytes / 1e6 };

const MACHINE_CODE = ["elf-x64", "elf-arm64", "pe-x64", "macho-arm64", "tgz-native", "tgz-deno"];
const ALL_CODE = ["apk", "apk-kotlin", ...MACHINE_CODE];
const MODELLED = ["enc-libdeflate", "enc-pgzip", "enc-klauspost", "enc-miniz", "enc-go-1"];

const TARGETS: Target[] = [
  { ...SIZE, ours: "native", peers: ["release"], scope: "all", maxEach: 1.01 },
  { ...SIZE, ours: "native", peers: ["release"], scope: ["tgz-text"], maxEach: 0.85 },
  { ...SIZE, ours: "native", peers: ["release"], scope: ["jar-server"], maxEach: 0.9 },
  { ...SIZE, ours: "native", peers: [], scope: MODELLED, maxEach: 1200 },
  { ...SIZE, ours: "native", peers: [], scope: ["apk"], maxEach: 170_000 },
  { ...SIZE, ours: "native", peers: [], scope: ["apk-kotlin"], maxEach: 9000 },
  { ...SIZE, ours: "native", peers: ["release"], scope: MACHINE_CODE, maxMean: 0.6 },
  { ...SIZE, ours: "native", peers: ["zucchini"], scope: "code", maxEach: 0.7 },
  { ...DIFF, ours: "native", peers: ["release"], scope: "all", maxEach: 1.2 },
  { ...DIFF, ours: "native", peers: ["release"], scope: ALL_CODE, maxEach: 1.3 },
  { ...APPLY, ours: "native", peers: ["release"], scope: ALL_CODE, maxEach: 1 },
  { ...SIZE, ours: "native", peers: ["archive-patcher"], scope: "zip", maxEach: 0.95, maxMean: 0.7 },
  { ...SIZE, ours: "native", peers: ["puffin"], scope: "gzip", maxEach: 0.5, maxMean: 0.2 },
  { ...DIFF, ours: "native", peers: ["puffin", "archive-patcher"], scope: "over 4 MB", maxEach: 0.25 },
  { ...APPLY, ours: "native", peers: ["archive-patcher"], scope: "zip over 4 MB", maxEach: 1 },
  { ...APPLY, ours: "native", peers: ["puffin"], scope: "gzip over 4 MB", maxEach: 1.5 },
  { ...MEMORY, ours: "native", peers: [], scope: "all", maxEach: 160 },
  { ...SIZE, ours: "our-puffin", peers: ["puffin"], scope: "all", maxEach: 1.02, maxMean: 1 },
  { ...DIFF, ours: "our-puffin", peers: ["puffin"], scope: "over 4 MB", maxEach: 0.5 },
  { ...APPLY, ours: "our-puffin", peers: ["puffin"], scope: "over 4 MB", maxEach: 1 },
  { ...MEMORY, ours: "our-puffin", peers: [], scope: "over 4 MB", maxEach: 160 },
  { ...SIZE, ours: "our-file-by-file", peers: ["archive-patcher"], scope: "zip", maxEach: 1.02, maxMean: 1 },
  { ...DIFF, ours: "our-file-by-file", peers: ["archive-patcher"], scope: "zip over 10 MB", maxEach: 1 / 3 },
];

function ratioOn({ outcomes }: PairResults, { ours, peers, figure }: Target): number | undefined {
  const figuresOf = (ids: string[]) =>
    ids.flatMap((id) => measured(outcomes[id]) ?? []).flatMap((m) => figure(m) ?? []);
  const [own] = figuresOf([ours]);
  const yardsticks = peers.length === 0 ? [1] : figuresOf(peers);
  return own === undefined || yardsticks.length === 0 ? undefined : own / Math.min(...yardsticks);
}

const rounded = (ratio: number) => ratio >= 100 ? ratio.toFixed(0) : String(Number(ratio.toPrecision(3)));

export const RATIO_HEADINGS = ["Figure", "Pairs", "Geometric mean", "Worst pair", "Target", "Met"];

/** A row for each target that has a pair measured on both sides. */
export function ratioRows({ corpus, labels }: Results): string[][] {
  return TARGETS.flatMap((target) => {
    const { what, ours, peers, scope, maxEach = Infinity, maxMean = Infinity } = target;
    const pairs = Object.entries(corpus).filter(([name, pair]) =>
      Array.isArray(scope) ? scope.includes(name) : SCOPES[scope](pair)
    );
    const ratios = pairs.flatMap(([name, pair]) => {
      const ratio = ratioOn(pair, target);
      return ratio === undefined ? [] : [{ name, ratio }];
    }).sort((left, right) => right.ratio - left.ratio);
    if (ratios.length === 0) return [];
    const mean = Math.exp(ratios.reduce((sum, { ratio }) => sum + Math.log(ratio), 0) / ratios.length);
    const failures = pairs.filter(([, { outcomes }]) => outcomes[ours] && !measured(outcomes[ours]));
    const misses = [
      ...ratios.filter(({ ratio }) => ratio > maxEach).map(({ name }) => name),
      ...failures.map(([name]) => name),
    ];
    if (mean > maxMean) misses.push("mean");
    const bounds = Object.entries({ each: maxEach, mean: maxMean }).filter(([, bound]) => bound < Infinity);
    const yardstick = peers.flatMap((id) => labels[id] ?? []).join(" or ");
    return [[
      `${what}, ${labels[ours]}${yardstick && ` / ${yardstick}`}`,
      Array.isArray(scope) ? ratios.map(({ name }) => name).sort().join(", ") : `${scope} (${ratios.length})`,
      rounded(mean),
      `${rounded(ratios[0].ratio)} (${ratios[0].name})`,
      bounds.map(([name, bound]) => `${name} ≤ ${rounded(bound)}`).join(", "),
      misses.length === 0 ? "yes" : `no: ${misses.join(", ")}`,
    ]];
  });
}
