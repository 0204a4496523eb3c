// A project outside the checkout that has installed the npm package, and what its programs must report.
import { createHash } from "node:crypto";
import { cpSync } from "node:fs";
import { buildPairs, RECIPES } from "../../bench/corpus.ts";
import { concat } from "../../lib/base/bytes.ts";
import { VERSION } from "../../lib/base/version.ts";
import { diff, ZipArchive } from "../../mod.ts";
import { committedCopy, mustRun } from "../packaging/outside.ts";
import { ROOT, temporaryFolder } from "../support/environment.ts";

/** What `deno task runtimes` fills. */
export const RUNTIMES = `${ROOT}.cache/runtimes/`;
export const PACKAGE = "node_modules/@deltapuff/deltapuff";
const FIXTURES = `${ROOT}tests/fixtures/`;

type Report = Record<string, string>;

export interface Project {
  path: string;
  /** What job.js reports where there are files and brotli. */
  report: Report;
  /** And where there are not. */
  webReport: Report;
}

export function programOf(name: string): string {
  return `${RUNTIMES}node_modules/.bin/${name}`;
}

export async function install(folder: string, source: string): Promise<void> {
  Deno.writeTextFileSync(`${folder}/package.json`, '{ "type": "module" }');
  await mustRun(["npm", "install", "--no-audit", "--no-fund", "--prefer-offline", source], { cwd: folder });
}

let project: Promise<Project> | undefined;

/** Made once, since building the package takes most of these tests' time. */
export function installedProject(): Promise<Project> {
  project ??= makeProject();
  return project;
}

async function makeProject(): Promise<Project> {
  const folder = temporaryFolder();
  addEventListener("unload", () => folder[Symbol.dispose]());
  cpSync(`${ROOT}tests/runtimes/programs`, folder.path, { recursive: true });
  using copy = await committedCopy();
  await mustRun([Deno.execPath(), "task", "package"], { cwd: copy.path, env: { npm_config_prefer_offline: "true" } });
  await install(folder.path, `${copy.path}/dist/deltapuff-deltapuff-${VERSION}.tgz`);
  const report = await writeInput(`${folder.path}/input.json`);
  const lacking = ["round trip with brotli", "missing file"].map((name) => [name, "unsupported"]);
  return { path: folder.path, report, webReport: { ...report, ...Object.fromEntries(lacking) } };
}

/** Two real releases, and every stored patch of the native format. */
async function writeInput(path: string): Promise<Report> {
  const fixture = (name: string) => Deno.readFileSync(FIXTURES + name);
  const hashOf = (bytes: Uint8Array) => createHash("sha256").update(bytes).digest("hex");
  const [{ oldPath, newPath }] = await buildPairs(RECIPES.filter(({ name }) => name === "tgz-small"));
  const [before, after] = [oldPath, newPath].map((each) => Deno.readFileSync(each));
  const [oldZip, newZip] = ["old", "new"].map((side) => fixture(`interop/cases/${side}.zip`));
  const stored: Record<string, string[]> = {
    brotli: ["old.bin", "bsdf2-brotli.patch", "new.bin"].map((name) => `interop/plain/${name}`),
    bzip2: ["old.bin", "bsdiff40.patch", "new.bin"].map((name) => `interop/plain/${name}`),
  };
  for (const { name, isDirectory } of Deno.readDirSync(`${FIXTURES}native`)) {
    if (isDirectory) stored[`native/${name}`] = ["old", "patch", "new"].map((file) => `native/${name}/${file}`);
  }
  const mapStored = <T>(convert: (files: Uint8Array[]) => T) =>
    Object.fromEntries(Object.entries(stored).map(([name, files]) => [name, convert(files.map(fixture))]));
  const input = { pair: [before, after], zips: [oldZip, newZip], stored: mapStored((files) => files.slice(0, 2)) };
  Deno.writeTextFileSync(
    path,
    JSON.stringify(input, (_, value) => value instanceof Uint8Array ? value.toBase64() : value),
  );
  await using zip = await ZipArchive.open(newZip);
  return {
    "patch": hashOf(await diff(before, after)),
    "rebuilt": hashOf(after),
    "zip patch": hashOf(await diff(oldZip, newZip)),
    "File-by-File patch": hashOf(await diff(oldZip, newZip, { format: "file-by-file" })),
    "round trip with brotli": hashOf(newZip),
    "entries": hashOf(concat(await Promise.all(zip.entries().map(({ name }) => zip.read(name))))),
    "cut patch": "truncated",
    "missing file": "io",
    ...mapStored((files) => hashOf(files[2])),
  };
}
