// What the benchmark makes of its results.
import { ONE_JOB, PEERS, VARIANTS } from "../../bench/contenders.ts";
import { RECIPES } from "../../bench/corpus.ts";
import type { Measurement } from "../../bench/measure.ts";
import { emptyResults, type PairResults, type Results } from "../../bench/results.ts";
import { DEFAULT_SKIPS, parseSkips } from "../../bench/selection.ts";
import { EMPTY_SCRIPT, TINY_PATCHES } from "../../bench/startup.ts";
import { fillRegions, SECTIONS } from "../../bench/tables.ts";
import { targetsReport } from "../../bench/targets.ts";
import { assert } from "../support/assert.ts";
import { ROOT } from "../support/environment.ts";

const cost = (seconds: number) => ({ seconds, peakBytes: seconds * 1e8, runs: 3 });

function measurement(patchBytes: number, seconds = 1, isRepacked = false): Measurement {
  return { patchBytes, patchSha256: "", diff: cost(1), apply: cost(seconds), isRepacked };
}

function pair(kind: PairResults["kind"], outcomes: PairResults["outcomes"]): PairResults {
  return { kind, newBytes: 5e6, fingerprint: "", outcomes };
}

const RESULTS: Results = {
  ...emptyResults(),
  labels: Object.fromEntries([["native", "deltapuff"], ...PEERS.map(({ id, label }) => [id, label])]),
  corpus: {
    "apk": pair("zip", {
      "native": measurement(100, 0.5),
      "archive-patcher": measurement(200),
      "apkdiffpatch": measurement(150, 1, true),
    }),
    "jar-server": pair("zip", { "native": measurement(100, 2), "archive-patcher": measurement(800) }),
    "zip-7zip": pair("zip", { "native": measurement(1), "archive-patcher": measurement(1000) }),
    "tgz-small": pair("gzip", { "native": measurement(500), "puffin": { error: "it crashed" } }),
    "tgz-text": pair("gzip", {
      ...Object.fromEntries(["native", "puffin"].map((id) => [id, measurement(1)])),
      ...Object.fromEntries(VARIANTS.map(({ id }) => [id, measurement(1)])),
    }),
  },
  startup: Object.fromEntries([[EMPTY_SCRIPT, cost(0.02)], ...Object.keys(TINY_PATCHES).map((n) => [n, cost(0.05)])]),
  scale: { "gzip-4g": { newBytes: 1, plainBytes: 1, outcome: { error: "it crashed" } } },
  kernels: { inflate: { deltapuff: 1e6 } },
  zipEdit: [{ tool: "deltapuff", warm: 1 }],
};

function rowOf(section: string, start: string): string[] {
  const rows = SECTIONS[section].render(RESULTS).split("\n").map((line) => line.split("|").map((cell) => cell.trim()));
  return rows.find((row) => row[1].startsWith(start))?.slice(2, -1) ?? [];
}

Deno.test("re-encoded pairs count towards no mean of the real ones", () => {
  assert.deepEqual(rowOf("real-means", "archive-patcher").slice(0, 3), ["2", "0.25", "1.0"]);
  assert.deepEqual(rowOf("summary", "archive-patcher").slice(0, 2), ["2", "0.25"]);
  assert.deepEqual(rowOf("re-encoded-means", "archive-patcher").slice(0, 2), ["1", "0.0010"]);
  assert.deepEqual(rowOf("real-sizes", "zip-7zip"), []);
});

Deno.test("a result with other bytes is marked, and is never the best other tool", () => {
  assert.deepEqual(rowOf("real-sizes", "apk"), ["100", "200", "-", "\u2020 150"]);
  assert.deepEqual(rowOf("real-sizes", "tgz-small"), ["500", "-", "failed", "-"]);
  assert.equal(rowOf("summary", "ApkDiffPatch")[0], "1 (1 not byte for byte)");
  assert.deepEqual(rowOf("headline", "UiAutomator2 server 10.0.0 to 10.6.2").slice(1, 5), [
    "**100 B**",
    "0.50 s, 50 MB",
    "archive-patcher",
    "200 B",
  ]);
});

Deno.test("a whole run fills every region of the documents, and every section has a region", () => {
  const documents = ["README.md", "docs/benchmarks.md"].map((name) => Deno.readTextFileSync(ROOT + name)).join("");
  assert.deepEqual(fillRegions(documents, RESULTS).unfilled, []);
  const { text, unfilled } = fillRegions(documents, emptyResults());
  assert.equal(text, documents);
  assert.deepEqual(unfilled.sort(), Object.keys(SECTIONS).sort());
});

Deno.test("a target is met only if all its cases are measured and within it", () => {
  const report = targetsReport(RESULTS);
  assert.match(report, /^MISSED .*archive-patcher's.*\n +over: jar-server 2\n/m);
  assert.match(report, /^met .*mostly new text/m);
  assert.match(report, /^met .*tiny patch.* 30 \(2 measured\)/m);
  assert.match(report, /^so far .*one job.*\n +not measured: apk, /m);
  assert.match(report, /^MISSED .*4 GiB.*\n +failed: gzip-4g/m);
  assert.match(report, /^unknown .*200,000 entries/m);
});

Deno.test("runs are skipped by tool and pair, and a wrong name is refused", () => {
  const pairs = RECIPES.map(({ name }) => name);
  const tools = [...PEERS.map(({ id }) => id), "peers", "our-puffin", ONE_JOB.id];
  const skips = (list: string) => parseSkips(list, tools, (tool) => [tool], pairs);
  const isSkipped = skips(DEFAULT_SKIPS);
  assert.deepEqual(["apk", "apk-small", "enc-go"].map((name) => isSkipped("bsdiff", name)), [true, false, true]);
  assert.equal(isSkipped("puffin", "apk") || skips("none")("bsdiff", "apk"), false);
  for (const list of ["bsdiff", "bsdif:apk", "bsdiff:akp"]) assert.throws(() => skips(list), /--skip|there is no/);
});
