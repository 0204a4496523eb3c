// Times an edit in place beside Zipflinger: open a 120 MiB APK, replace a 4 MiB stored entry, close.
// ZIPFLINGER_JAR says where Zipflinger is, if not where Debian puts it. As a program, this file makes the timed edits.
// Nothing of ours is imported here until it is timed, since a cold Java run pays for loading its classes too.
import { randomFillSync } from "node:crypto";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { exists, missingPrograms, ROOT, textOf, workFolder } from "../tools/programs.ts";

const SMALL = { count: 5000, bytes: 16 * 1024 };
const LARGE = { count: 10, bytes: 4 * 1024 * 1024 };
const REPLACED = "assets/large4.bin";
export const PROCESSES = 7;
const ROUNDS = 30;
/** Both compilers have settled by then. */
const FIRST_WARM_ROUND = 10;
const ARCHIVE_MODULE = new URL("../mod.ts", import.meta.url).href;

/** Medians, in milliseconds. */
export interface EditTimes {
  tool: string;
  warm?: number;
  /** A process's first edit. Java cannot tell it apart from loading its classes. */
  cold?: number;
  coldWithLoading?: number;
}

type Library = typeof import("../mod.ts");
const loadLibrary = (): Promise<Library> => import(ARCHIVE_MODULE);
const noise = (length: number): Uint8Array => randomFillSync(new Uint8Array(length));

/** The twin of ZipflingerEdit.java. After the rounds it prints how long the import took. */
async function runRounds([path, name, contentPath, rounds]: string[], sync: boolean): Promise<void> {
  const content = Deno.readFileSync(contentPath);
  const importStart = performance.now();
  const { ZipArchive } = await loadLibrary();
  const importMs = performance.now() - importStart;
  for (let round = Number(rounds); round > 0; round--) {
    content[0]++;
    const start = performance.now();
    await using zip = await ZipArchive.open(path, { sync });
    await zip.add(name, content, { replace: true, level: 0, align: 4 });
    await zip.close();
    console.log(String(performance.now() - start));
  }
  console.log(String(importMs));
}

async function buildApk(path: string): Promise<void> {
  await using zip = await (await loadLibrary()).ZipArchive.open(path, { create: true });
  for (let index = 0; index < SMALL.count; index++) {
    await zip.add(`res/drawable/small${index}.png`, noise(SMALL.bytes), { level: 0, align: 4 });
    const largeIndex = index / (SMALL.count / LARGE.count);
    if (!Number.isInteger(largeIndex)) continue;
    await zip.add(`assets/large${largeIndex}.bin`, noise(LARGE.bytes), { level: 0, align: 4 });
  }
  await zip.close();
}

/** A time for an edit that went wrong would mean nothing. */
async function checkEdit(path: string, content: Uint8Array): Promise<void> {
  await using zip = await (await loadLibrary()).ZipArchive.open(path, { readOnly: true });
  const expected = content.with(0, content[0] + ROUNDS);
  const actual = await zip.read(REPLACED);
  const isRight = actual.length === expected.length && actual.every((byte, at) => byte === expected[at]);
  if (!isRight || zip.entries().length !== SMALL.count + LARGE.count) throw new Error(`${path} was edited wrongly`);
}

async function zipflingerCommand(folder: string): Promise<string[] | undefined> {
  const jar = Deno.env.get("ZIPFLINGER_JAR") ?? "/usr/share/java/zipflinger.jar";
  const missing = [...missingPrograms(["java", "javac"]), ...exists(jar) ? [] : [jar]];
  if (missing.length > 0) {
    console.error(`Not measuring Zipflinger: no ${missing.join(", ")}. Debian has it as libandroid-zipflinger-java.`);
    return undefined;
  }
  await textOf(["javac", "-cp", jar, "-d", folder, join(ROOT, "bench", "ZipflingerEdit.java")]);
  return ["java", "-cp", jar + delimiter + folder, "ZipflingerEdit"];
}

function medianOf(times: number[]): number | undefined {
  return times.toSorted((left, right) => left - right)[times.length >> 1];
}

export async function timeZipEdits(): Promise<EditTimes[]> {
  using folder = workFolder();
  const [apk, copy, contentPath] = ["original.apk", "edited.apk", "content"].map((name) => join(folder.path, name));
  const content = noise(LARGE.bytes);
  const self = [Deno.execPath(), "run", "-A", fileURLToPath(import.meta.url)];
  await buildApk(apk);
  Deno.writeFileSync(contentPath, content);
  const tools = Object.entries({
    "deltapuff": [...self, "plain"],
    "deltapuff, with `sync`": [...self, "sync"],
    "Zipflinger": await zipflingerCommand(folder.path),
  }).flatMap(([name, command]) => command ? [{ name, command, runs: [] as number[][] }] : []);
  // The tools take turns, so that a busy moment hits them alike.
  for (let turn = 0; turn < PROCESSES; turn++) {
    for (const { command, runs } of tools) {
      Deno.copyFileSync(apk, copy);
      using copied = Deno.openSync(copy, { write: true });
      copied.syncSync();
      runs.push((await textOf([...command, copy, REPLACED, contentPath, `${ROUNDS}`])).split("\n").map(Number));
      await checkEdit(copy, content);
    }
  }
  return tools.map(({ name, runs }) => ({
    tool: name,
    warm: medianOf(runs.flatMap((times) => times.slice(FIRST_WARM_ROUND, ROUNDS))),
    cold: medianOf(runs.filter((times) => times.length > ROUNDS).map(([first]) => first)),
    coldWithLoading: medianOf(runs.map((times) => times[0] + (times[ROUNDS] ?? 0))),
  }));
}

if (import.meta.main) await runRounds(Deno.args.slice(1), Deno.args[0] === "sync");
