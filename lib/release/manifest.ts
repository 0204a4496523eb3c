// The manifest, as docs/publishing.md specifies it. It comes from a server, so nothing in it is trusted.
import { ascii } from "../base/bytes.ts";
import { corrupt, unsupported } from "../base/errors.ts";
import { checkLimit, type Limits, MIB } from "../base/limits.ts";
import { Inputs } from "../io/input.ts";
import { MemorySink } from "../io/sink.ts";
import { type Field, parseJson } from "./json_field.ts";

export const MANIFEST_NAME = "manifest.json";
/** The first release, which takes every entry of `patches` for one that it can apply. */
export const FIRST_APPLIER = "1.0";
const MANIFEST_VERSION = 1;
/** Room for some ten thousand patches. */
const MAX_MANIFEST_BYTES = 4 * MIB;

export interface Fingerprint {
  size: number;
  /** In lower-case hex. */
  sha256: string;
}

export interface StoredFile extends Fingerprint {
  name: string;
  /** What the server called this content, which spares `publish` the next download. */
  etag?: string;
}

export interface Patch extends StoredFile {
  from: StoredFile;
  /** Release 1.0 of `publish` stated none, and did not check the patches that it found. */
  oldestApplier?: string;
}

/** A patch that was made, and saved too little to keep. */
export interface DroppedPatch {
  from: StoredFile;
  size: number;
}

export interface Manifest {
  product?: string;
  /** Of a signed manifest: greater than that of every earlier one. */
  sequence?: number;
  newest: StoredFile;
  patches: Patch[];
  dropped: DroppedPatch[];
  /** The releases that still lack a patch, in the order in which the next run takes them. */
  pending: string[];
}

export function releasesIn({ newest, patches, dropped }: Manifest): StoredFile[] {
  return [newest, ...[...patches, ...dropped].map(({ from }) => from)];
}

/** Every file that a manifest speaks of, and itself. */
export function namesIn(manifest: Manifest): string[] {
  const files = [...releasesIn(manifest), ...manifest.patches];
  return [MANIFEST_NAME, ...files.map(({ name }) => name), ...manifest.pending];
}

/** What a signature covers. */
export function manifestJson({ product, sequence, newest, patches, dropped, pending }: Manifest): object {
  const file = ({ name, size, sha256, etag }: StoredFile): StoredFile => ({ name, size, sha256, etag });
  const entries = patches.map((patch) => ({
    ...file(patch),
    oldestApplier: patch.oldestApplier,
    from: file(patch.from),
  }));
  const later = entries.filter(({ oldestApplier = FIRST_APPLIER }) => oldestApplier !== FIRST_APPLIER);
  return {
    manifestVersion: MANIFEST_VERSION,
    product,
    sequence,
    newest: file(newest),
    patches: entries.filter((entry) => !later.includes(entry)),
    laterPatches: later.length > 0 ? later : undefined,
    dropped: dropped.map(({ size, from }) => ({ size, from: file(from) })),
    pending,
  };
}

export function encodeManifest(manifest: Manifest, signatures?: readonly object[]): Uint8Array {
  return ascii(`${JSON.stringify({ ...manifestJson(manifest), signatures }, null, 2)}\n`);
}

export async function readManifest(
  stream: ReadableStream<Uint8Array>,
  limits: Limits,
  signal?: AbortSignal,
): Promise<Field> {
  using inputs = new Inputs(signal);
  const reader = inputs.reader(stream, MANIFEST_NAME);
  const sink = new MemorySink();
  for await (const chunk of reader.rest()) {
    if (reader.offset > MAX_MANIFEST_BYTES) throw corrupt(`${MANIFEST_NAME} is over 4 MiB, so it is not a manifest`);
    checkLimit(limits, "maxHeaderBytes", reader.offset, `the size of ${MANIFEST_NAME}`);
    await sink.write(chunk);
  }
  return parseJson(sink.bytes(), MANIFEST_NAME);
}

export function parseManifest(bytes: Uint8Array): Manifest {
  return manifestOf(parseJson(bytes, MANIFEST_NAME));
}

/** Ignores the fields that it does not know, so that later releases can add some without a new version. */
export function manifestOf(root: Field): Manifest {
  const version = root.member("manifestVersion").count();
  if (version > MANIFEST_VERSION) {
    throw unsupported(`${MANIFEST_NAME} is version ${version} and needs a newer deltapuff`);
  }
  if (version !== MANIFEST_VERSION) throw corrupt(`${MANIFEST_NAME}: there is no version ${version}`);
  return {
    product: root.optional("product")?.text(),
    sequence: root.optional("sequence")?.count(),
    newest: fileOf(root.member("newest")),
    patches: [...root.member("patches").items(), ...root.optional("laterPatches")?.items() ?? []].map(patchOf),
    dropped: root.member("dropped").items().map(droppedPatchOf),
    pending: root.member("pending").items().map((item) => item.name()),
  };
}

export function fileOf(field: Field): StoredFile {
  return {
    name: field.member("name").name(),
    size: field.member("size").count(),
    sha256: field.member("sha256").sha256(),
    etag: field.optional("etag")?.text(),
  };
}

export function patchOf(field: Field): Patch {
  const oldestApplier = field.optional("oldestApplier")?.text(/^\d{1,6}\.\d{1,6}$/, "a release such as 1.1");
  return { ...fileOf(field), oldestApplier, from: fileOf(field.member("from")) };
}

export function droppedPatchOf(field: Field): DroppedPatch {
  return { size: field.member("size").count(), from: fileOf(field.member("from")) };
}

/** Whether a release of deltapuff, such as "1.1.2", applies the patch. */
export function isApplicableBy(
  release: string,
  { oldestApplier = FIRST_APPLIER }: Pick<Patch, "oldestApplier">,
): boolean {
  const numbersOf = (version: string): number[] => version.match(/\d+/g)!.map(Number);
  const [major, minor = 0] = numbersOf(release);
  const [neededMajor, neededMinor] = numbersOf(oldestApplier);
  return major === neededMajor ? minor >= neededMinor : major > neededMajor;
}
