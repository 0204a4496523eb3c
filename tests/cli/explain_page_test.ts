// `explain --html`: the command, the nesting, and the page in Chromium.
import { explain } from "../../lib/api/explain.ts";
import { ascii } from "../../lib/base/bytes.ts";
import { htmlReport } from "../../lib/cli/commands/explain.ts";
import { type PageData, pageOf } from "../../lib/cli/page/page.ts";
import { nest, type Row, type Tile } from "../../lib/cli/page/tiles.ts";
import { changedPair } from "../formats/file_by_file_support.ts";
import { mustRun } from "../packaging/outside.ts";
import { programOf, RUNTIMES } from "../runtimes/project.ts";
import { buildZip } from "../support/archives.ts";
import { assert, assertBytes } from "../support/assert.ts";
import { ROOT, runCli, temporaryFolder, testWith } from "../support/environment.ts";

const [OLD, NEW] = changedPair([3000, 1000, 2000]);

const NESTED: Row[] = [
  { name: "lib/a.jar!/com/x/A", status: "changed", bytes: 300, reason: "r3" },
  { name: "n10", status: "renamed", bytes: 250, reason: "r1" },
  { name: "lib/a.jar!/com/x/B", status: "new", bytes: 200, reason: "r2" },
  { name: "n9", status: "held-back", bytes: 160, reason: "r5" },
  { name: "lib/a.jar", status: "changed", bytes: 90, reason: "r4" },
  { name: "same", status: "unchanged", bytes: 0, reason: "r6" },
];

/** Each name, and how it is shown where that differs. */
const HOSTILE: [name: string, shown?: string][] = [
  ["</script><script>alert(1)</script>"],
  ["<!--<script>"],
  ["<img src=x onerror=alert(1)>/a"],
  ["<img src=x onerror=alert(1)>/b"],
  ["\"'><svg onload=alert(1)>&amp;${1}$&"],
  ["__proto__"],
  ["__proto__/constructor"],
  ["a\u2028b\u2029", "a\\u2028b\\u2029"],
  ["\0\n\x1b[2J\x85", "\\u0000\\u000a\\u001b[2J\\u0085"],
  ["\u202egnp.exe\u2066", "\\u202egnp.exe\\u2066"],
];

function dataOf(page: Uint8Array): PageData {
  return JSON.parse(/<script id="data"[^>]*>(.*?)<\/script>/.exec(new TextDecoder().decode(page))![1]);
}

function pageWith(rows: Row[], title = "old, new"): Uint8Array {
  return pageOf({ title, summary: "", patchBytes: rows.reduce((sum, row) => sum + row.bytes, 0), rows });
}

function rowOf(name: string): Row {
  return { name, status: "new", bytes: 1, reason: name };
}

function outline(tile: Tile): string {
  return `${tile.label}=${tile.bytes}${"children" in tile ? `(${tile.children.map(outline).join(" ")})` : ""}`;
}

Deno.test("--html writes every entry beside the usual report, or alone to standard output", async () => {
  using folder = temporaryFolder();
  const line = ["explain", folder.write("old", OLD), "-", "--top", "1", "--html"];
  const [withJson, alone] = await Promise.all(
    [["a.html", "--json"], ["-"]].map((rest) => runCli([...line, ...rest], { stdin: NEW, cwd: folder.path })),
  );
  const explanation = await explain(OLD, NEW);
  assert.deepEqual(JSON.parse(withJson.text), explanation);
  assert.deepEqual(folder.names(), ["a.html", "old"]);
  assertBytes(Deno.readFileSync(`${folder.path}/a.html`), alone.stdout);
  assert.deepEqual(dataOf(alone.stdout).rows.map(({ name }) => name), explanation.entries.map(({ name }) => name));
  assert.match(alone.text, /Content-Security-Policy" content="default-src 'none'; script-src 'sha256-[^' ]+'; style/);
});

Deno.test("--html harms no file when it is refused or fails", async () => {
  using folder = temporaryFolder();
  const files = { "kept.html": ascii("kept"), "new": NEW, "old": OLD };
  for (const [name, bytes] of Object.entries(files)) folder.write(name, bytes);
  const cases: [args: string[], code: number, message: RegExp][] = [
    [["new", "--html", "./new"], 2, /is an input too/],
    [["new", "--html", "-", "--json"], 2, /cannot share standard output/],
    [["new", "--html="], 2, /--html needs a value/],
    [["missing", "--html", "kept.html"], 1, /missing/],
  ];
  await Promise.all(cases.map(async ([args, code, message]) => {
    const result = await runCli(["explain", "old", ...args], { cwd: folder.path });
    assert.deepEqual([result.code, result.text], [code, ""]);
    assert.match(result.stderr, message);
  }));
  assert.deepEqual(folder.names(), Object.keys(files));
  for (const [name, bytes] of Object.entries(files)) assertBytes(Deno.readFileSync(`${folder.path}/${name}`), bytes);
});

Deno.test("the tiles add up to the patch in every format, also for an archive without entries", async () => {
  for (const format of ["native", "puffin", "file-by-file", "bsdiff"] as const) {
    for (const newZip of [NEW, buildZip([])]) {
      const explanation = await explain(OLD, newZip, { format });
      const { root, summary } = dataOf(htmlReport(explanation, "old", "new"));
      assert.equal(root.bytes, explanation.patchBytes);
      assert.match(summary, new RegExp(`^A ${format} patch of .* bytes\\. (Entries: \\d.*\\w\\. )?Shares`));
    }
  }
});

Deno.test("tiles nest by archive and folder, join chains, and keep entries of one name apart", () => {
  assert.equal(outline(nest(NESTED)), "=1000(lib/a.jar!/=590(com/x/=500(A=300 B=200) =90) n10=250 n9=160)");
  assert.equal(outline(nest(["a", "a", "d/", "/e//f", ""].map(rowOf))), "=5(a=1 a=1 =1 d/=1 /e//f=1)");
  const deep = "a/".repeat(30_000);
  assert.equal(outline(nest([rowOf(deep)])), `=1(${deep}=1)`);
});

testWith(["node", "chromium", programOf("playwright-core")], "the page works in Chromium", async (t) => {
  using folder = temporaryFolder();
  const many = Array.from({ length: 30_000 }, (_, index) => rowOf(`folder${index % 40}/entry${index}`));
  folder.write("nested.html", pageWith(NESTED));
  folder.write("hostile.html", pageWith(HOSTILE.map(([name]) => rowOf(name)), "</title><img src=x>\u202e"));
  folder.write("large.html", pageWith(many));
  folder.write("empty.html", pageWith([]));
  const chromium = (await mustRun(["sh", "-c", "command -v chromium"])).text.trim();
  const { text } = await mustRun(["node", `${ROOT}tests/cli/programs/use_page.js`, RUNTIMES, chromium, folder.path]);
  const seen = JSON.parse(text);
  const names = NESTED.map(({ name }) => name);

  await t.step("it loads nothing else, and keeps to its policy", () => {
    assert.deepEqual(seen.requests, ["nested.html", "hostile.html", "large.html", "empty.html"]);
    assert.deepEqual(seen.faults, []);
  });

  await t.step("areas are shares, colours are statuses, and pointing tells the reason", () => {
    const tiles = ["lib/a.jar!/", "com/x/", "A", "B", "(itself)", "n10", "n9"];
    assert.deepEqual(seen.whole, { trail: ["Whole patch"], tiles, names });
    assert.deepEqual(seen.areas, [59, 25, 16]);
    assert.deepEqual(seen.legend, ["changed 39.0%", "renamed 25.0%", "new 20.0%", "held-back 16.0%", "unchanged 0.0%"]);
    assert.deepEqual(seen.detail, [names[2], "200 bytes · 20.0% of the patch · new · r2"]);
    assert.equal(new Set([...seen.light, ...seen.dark]).size, 6);
  });

  await t.step("mouse and keyboard zoom in and out, and the table follows", () => {
    const trail = ["Whole patch", "lib/a.jar!/", "com/x/"];
    assert.deepEqual(seen.clicked, { trail, tiles: ["A", "B"], names: [names[0], names[2]] });
    const tiles = ["com/x/", "A", "B", "(itself)"];
    assert.deepEqual(seen.escaped, { trail: trail.slice(0, 2), tiles, names: [names[0], names[2], names[4]] });
    assert.deepEqual(seen.entered, seen.escaped);
  });

  await t.step("the table sorts by each column, and filters", () => {
    assert.deepEqual(seen.orders, [
      "ascending lib/a.jar lib/a.jar!/com/x/A lib/a.jar!/com/x/B n9 n10 same",
      "descending same n10 n9 lib/a.jar!/com/x/B lib/a.jar!/com/x/A lib/a.jar",
      "ascending changed changed held-back new renamed unchanged",
      "descending 300 250 200 160 90 0",
      "descending 30.0% 25.0% 20.0% 16.0% 9.0% 0.0%",
      "ascending 0.0% 9.0% 16.0% 20.0% 25.0% 30.0%",
      "ascending r1 r2 r3 r4 r5 r6",
    ]);
    assert.deepEqual(seen.filtered, [names[2], names[0], names[4]]);
    assert.deepEqual(seen.chosen, [names[2]]);
  });

  await t.step("the table fits a phone", () => assert.equal(seen.offPhone, 0));

  await t.step("names stay text", () => {
    const shown = HOSTILE.map(([name, escaped = name]) => escaped);
    assert.deepEqual(seen.hostile.names, shown);
    assert.deepEqual(seen.hostile.reasons, shown);
    assert.deepEqual(shown.filter((name) => !seen.hostile.tiles.includes(name)), shown.slice(2, 4));
    assert.deepEqual(seen.hostile.trail, ["Whole patch", "<img src=x onerror=alert(1)>/"]);
    assert.equal(seen.hostile.title, "</title><img src=x>\\u202e");
    assert.deepEqual(seen.hostile.elements, ["script", "script"]);
  });

  await t.step("30,000 entries make few elements, and none make a note", () => {
    assert.deepEqual(seen.large, { tiles: 80, rows: [200, 400], found: ["folder39/entry29999"] });
    assert.deepEqual(seen.empty, ["No entry costs this patch any bytes.", "0 of 0 rows, 0 bytes"]);
  });
});
