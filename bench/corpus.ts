// Builds the pairs of pairs.tsv from npm packages into .cache/corpus, as PAIR/old.EXT and PAIR/new.EXT.
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { exists, missingPrograms, outputOf, ROOT, textOf, workFolder } from "../tools/programs.ts";
import { ENCODERS } from "./encoders.ts";
import { matches } from "./selection.ts";

const CORPUS = join(ROOT, ".cache", "corpus");
const PACKAGES = join(CORPUS, ".packages");

export interface Pair {
  name: string;
  kind: "zip" | "gzip" | "code";
  oldPath: string;
  newPath: string;
}

const KINDS: Record<string, Pair["kind"]> = { tgz: "gzip", bin: "code", wasm: "code" };

export interface Recipe {
  name: string;
  extension: string;
  oldPackage: string;
  newPackage: string;
  /** The file to take from each package, with `*` for its version. Without it, the package's own tarball. */
  member?: string;
  /** What compresses the package's tar file again. */
  encoder?: string;
  /** Such as "react-dom 19.1.0 to 19.1.1". */
  title: string;
  /** For people: the kind of file, or what compressed it again. */
  form: string;
}

/** A version that is a date has ".0.0" only because npm asks for three numbers. */
function versionOf(packageName: string): string {
  return packageName.slice(packageName.lastIndexOf("@") + 1).replace(/^(\d{8})\.0\.0$/, "$1");
}

export const RECIPES: Recipe[] = Deno.readTextFileSync(new URL("pairs.tsv", import.meta.url))
  .trim().split(/\r?\n/).slice(1).map((line) => {
    const [name, extension, oldPackage, newPackage, ...rest] = line.split("\t");
    const [member, encoder] = rest.map((cell) => cell === "-" ? undefined : cell);
    const [product, form] = rest.slice(2);
    const title = `${product} ${versionOf(oldPackage)} to ${versionOf(newPackage)}`;
    return { name, extension, oldPackage, newPackage, member, encoder, title, form };
  });

/** Builds what the cache lacks. A pair whose encoder is not installed is left out, with a word. */
export async function buildPairs(recipes: readonly Recipe[]): Promise<Pair[]> {
  const pairs: Pair[] = [];
  for (const recipe of recipes) {
    const { name, extension, encoder } = recipe;
    const [oldPath, newPath] = ["old", "new"].map((side) => join(CORPUS, name, `${side}.${extension}`));
    if (!exists(newPath)) {
      const missing = missingPrograms(encoder ? ENCODERS[encoder].needs : []);
      if (missing.length > 0) {
        console.error(`Skipping ${name}: ${missing.join(", ")} not found.`);
        continue;
      }
      console.error(`Building ${name} from ${recipe.oldPackage} and ${recipe.newPackage}`);
      await Deno.mkdir(join(CORPUS, name), { recursive: true });
      await buildSide(recipe, recipe.oldPackage, oldPath);
      await buildSide(recipe, recipe.newPackage, newPath);
    }
    pairs.push({ name, kind: KINDS[extension] ?? "zip", oldPath, newPath });
  }
  return pairs;
}

async function buildSide({ member, encoder }: Recipe, packageName: string, path: string): Promise<void> {
  using work = workFolder();
  const tarball = await fetchPackage(packageName, work.path);
  let bytes: Uint8Array = member ? await extract(tarball, member) : await Deno.readFile(tarball);
  if (encoder) {
    const tarPath = join(work.path, "plain.tar");
    await Deno.writeFile(tarPath, gunzipSync(bytes));
    await Deno.utime(tarPath, 0, 0);
    bytes = await ENCODERS[encoder].encode(tarPath);
  }
  // Renamed into place, so that an interrupted run leaves nothing that looks finished.
  await Deno.writeFile(join(work.path, "side"), bytes);
  await Deno.rename(join(work.path, "side"), path);
}

async function fetchPackage(packageName: string, workPath: string): Promise<string> {
  const fileName = `${packageName.replace(/^@/, "").replace(/[/@]/g, "-")}.tgz`;
  const path = join(PACKAGES, fileName);
  if (exists(path)) return path;
  const npm = Deno.build.os === "windows" ? "npm.cmd" : "npm";
  await outputOf([npm, "pack", "--loglevel=error", "--pack-destination", workPath, packageName]);
  await Deno.mkdir(PACKAGES, { recursive: true });
  await Deno.rename(join(workPath, fileName), path);
  return path;
}

async function extract(tarball: string, member: string): Promise<Uint8Array> {
  const names = (await textOf(["tar", "-tzf", tarball])).split(/\r?\n/).filter((name) => matches(member, name));
  if (names.length !== 1) throw new Error(`${tarball} has ${names.length} files that match ${member}`);
  return outputOf(["tar", "-xzOf", tarball, names[0]]);
}
