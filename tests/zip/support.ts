// What the zip tests share: reading a whole archive, and checks of its structure by us and by other programs.
import { ascii, viewOf } from "../../lib/base/bytes.ts";
import { DEFAULT_LIMITS } from "../../lib/base/limits.ts";
import { MemorySource } from "../../lib/io/source.ts";
import { entryName } from "../../lib/zip/names.ts";
import { locateData, readZipDirectory } from "../../lib/zip/reader.ts";
import type { ZipOpenOptions } from "../../lib/zip/types.ts";
import { ZipArchive } from "../../mod.ts";
import { buildZip, type ZipOptions } from "../support/archives.ts";
import { assert, assertBytes } from "../support/assert.ts";
import { ROOT, run } from "../support/environment.ts";
import { QUICK_JAVA } from "../support/java.ts";

export const ARCHIVE_MODULE = new URL("../../mod.ts", import.meta.url).href;
export type Contents = Record<string, Uint8Array>;

/** Stored entries, so that a test can tell where each lies. */
export function storedZip(contents: Contents, options?: ZipOptions): Uint8Array {
  return buildZip(Object.entries(contents).map(([name, bytes]) => ({ name, bytes, method: 0 })), options);
}

export async function edit(path: string, steps: (zip: ZipArchive) => Promise<unknown>, options?: ZipOpenOptions) {
  await using zip = await ZipArchive.open(path, options);
  await steps(zip);
  return await zip.close();
}

export async function assertContents(archive: string | ZipArchive, expected: Contents) {
  await using opened = typeof archive === "string" ? await ZipArchive.open(archive, { readOnly: true }) : undefined;
  const zip = opened ?? archive as ZipArchive;
  assert.deepEqual(zip.entries().map(({ name }) => name).sort(), Object.keys(expected).sort());
  for (const [name, bytes] of Object.entries(expected)) assertBytes(await zip.read(name), bytes, name);
}

/** Each record with its entry's bytes, from the local header to the end of the data. */
export function rawEntries(bytes: Uint8Array) {
  const source = new MemorySource(bytes);
  const directory = readZipDirectory(source, DEFAULT_LIMITS);
  return directory.records.map((record) => {
    const { offset, length } = locateData(source, record);
    return {
      name: entryName(directory.bytes, record),
      headerOffset: record.headerOffset,
      dataOffset: offset,
      record: directory.bytes.subarray(record.recordOffset, record.recordOffset + record.recordBytes),
      local: bytes.subarray(record.headerOffset, offset + length),
      data: bytes.subarray(offset, offset + length),
    };
  });
}

export function rawEntry(path: string, name: string) {
  return rawEntries(Deno.readFileSync(path)).findLast((entry) => entry.name === name)!;
}

/** The names that a top-down reader meets, "" for a virtual entry. Fails at a bare hole. Knows no descriptors. */
export function namesTopDown(bytes: Uint8Array, offset = 0): string[] {
  const view = viewOf(bytes);
  const names: string[] = [];
  while (view.getUint32(offset, true) === 0x04034b50) {
    const nameEnd = offset + 30 + view.getUint16(offset + 26, true);
    names.push(new TextDecoder().decode(bytes.subarray(offset + 30, nameEnd)));
    offset = nameEnd + view.getUint16(offset + 28, true) + view.getUint32(offset + 18, true);
  }
  assert.equal(offset, readZipDirectory(new MemorySource(bytes), DEFAULT_LIMITS).offset, "a bare hole");
  return names;
}

export function contains(bytes: Uint8Array, text: string): boolean {
  return new TextDecoder("latin1").decode(bytes).includes(new TextDecoder("latin1").decode(ascii(text)));
}

export async function succeed(command: string[], options?: Parameters<typeof run>[1]): Promise<string> {
  const { code, text, stderr } = await run(command, { ...options, env: { ...QUICK_JAVA, ...options?.env } });
  assert.equal(code, 0, `${command.join(" ")}: ${text.slice(-500)}${stderr}`);
  return text;
}

/** By path: each entry as [name, size, CRC, whether Python could read it], or null where it cannot list the file. */
export async function listWithPython(
  paths: string[],
): Promise<Record<string, [string, number, number, boolean][] | null>> {
  return JSON.parse(await succeed(["python3", `${ROOT}tests/zip/list.py`, ...paths]));
}

/** Reads everything with ZipFile and with ZipInputStream, which must agree. Gives each archive's number of entries. */
export async function countWithJava(paths: string[]): Promise<number[]> {
  return (await succeed(["java", `${ROOT}tests/zip/CheckZip.java`, ...paths])).trim().split("\n").map(Number);
}
