// Turns the arguments of add and merge into a checked plan, before anything is written.
import { NO_BYTES } from "../base/bytes.ts";
import { DeltapuffError, invalidArgument } from "../base/errors.ts";
import { streamFrom } from "../base/iterables.ts";
import type { Limits } from "../base/limits.ts";
import { type Input, isPath } from "../io/input.ts";
import { type FileIdentity, isSameFile } from "../io/same_file.ts";
import type { Source } from "../io/source.ts";
import { JOURNAL_SUFFIX } from "../io/stamp.ts";
import { type FoundFile, walk } from "../io/walk.ts";
import type { Catalog } from "./catalog.ts";
import { blame, checkReadable, contentOf } from "./content.ts";
import { Conventions } from "./conventions.ts";
import { copyOf } from "./copies.ts";
import type { NewEntry, Payload } from "./entry_writer.ts";
import { encodeName, utf8Flag } from "./names.ts";
import { FLAG_UTF8, HOST_UNIX, isDeflated, MAX_U16, METHOD_DEFLATED, METHOD_STORED } from "./records.ts";
import { timestampExtra, toDosTime } from "./times.ts";
import type { ZipAddition, ZipAddOptions, ZipCopyOptions, ZipMergeOptions, ZipSelection } from "./types.ts";
import { type EntryHeader, VERSION_DEFLATED, VERSION_STORED } from "./write_records.ts";

const DEFAULT_LEVEL = 6;
/** Android's alignment block holds the value in 16 bits. */
const MAX_ALIGN = 32768;
const UNIX = { typeMask: 0o170000, file: 0o100000, folder: 0o040000, fileMode: 0o644, folderMode: 0o755 };
const DOS_FOLDER = 0x10;

/** Content that is yet to be stored or compressed. */
export interface Content {
  open(): Input;
  level: number;
  /** Undefined for a stream. */
  size: number | undefined;
}

export interface Addition extends NewEntry {
  replace: boolean;
  from: Content | Payload;
}

/** An archive that entries are copied from. */
export interface Donor {
  label: string;
  source: Source;
  catalog: Catalog;
}

/** One entry to add: an item of the call, or a file that was found below one. */
interface Wanted {
  name: string;
  content: Input;
  options: ZipAddOptions;
  file?: FoundFile;
}

/** `ownIdentity` is that of the archive's file, which a folder may hold. */
export function planAdd(
  items: Iterable<ZipAddition>,
  shared: ZipAddOptions,
  catalog: Catalog,
  ownIdentity: FileIdentity,
): Addition[] {
  const wanted = [...expanded(items, shared, catalog, ownIdentity)];
  checkStreamsDistinct(wanted);
  const conventions = new Conventions(catalog, wanted.map(({ name }) => name));
  return conventions.ordered(wanted.map((one) => conventions.aligned(addition(one, conventions))));
}

export function planMerge(donor: Donor, options: ZipMergeOptions, catalog: Catalog, limits: Limits): Addition[] {
  const isWanted = (name: string) => options.replace || !name.endsWith("/") || !catalog.find(name);
  if (typeof options.entries === "string") throw invalidArgument("entries must be a list of names, not one name");
  const selected = options.entries ?? donor.catalog.visible().map(({ name }) => name).filter(isWanted);
  const selections = Array.from(selected, (item) => {
    const own = typeof item === "string" ? { name: item } : item;
    return { ...overridden<Partial<ZipSelection>>(options, own), name: own.name };
  });
  const conventions = new Conventions(catalog, selections.map(({ name, as }) => as ?? name), donor.catalog);
  return conventions.ordered(selections.map((selection) => {
    checkOptions(selection);
    try {
      return conventions.aligned(copy(donor, selection, conventions, limits));
    } catch (error) {
      throw blame(donor.label, error);
    }
  }));
}

/** `where` names the archive in the error. */
export function checkNamesFree(additions: Addition[], catalog: Catalog, where: string): void {
  const planned = new Set<string>();
  for (const { name, replace } of additions) {
    if (!replace && catalog.find(name)) throw new DeltapuffError("exists", `${where} has an entry ${name} already`);
    if (!replace && planned.has(name)) throw new DeltapuffError("exists", `${name} would be added to ${where} twice`);
    planned.add(name);
  }
}

function* expanded(
  items: Iterable<ZipAddition>,
  shared: ZipAddOptions,
  catalog: Catalog,
  ownIdentity: FileIdentity,
): Generator<Wanted> {
  const folders = new Set<string>();
  for (const item of items) {
    const { name, content } = item;
    const options = overridden(shared, item);
    checkOptions(options);
    if (!isPath(content)) {
      yield { name, content, options };
      continue;
    }
    for (const file of walk(content)) {
      const isOwn = isSameFile(file.identity, ownIdentity);
      const isRoot = file.steps.length === 0;
      if (isOwn && isRoot) throw invalidArgument(`${file.path} cannot be added to itself`);
      if (isOwn || (!isRoot && file.path.endsWith(JOURNAL_SUFFIX))) continue;
      const inside = isRoot && !file.isFolder ? name : nameBelow(name, file);
      if (!file.isFolder) {
        yield { name: inside, content: file.path, options, file };
      } else if (inside !== "" && !folders.has(inside) && (options.replace || !catalog.find(inside))) {
        folders.add(inside);
        yield { name: inside, content: NO_BYTES, options: { ...options, mode: undefined }, file };
      }
    }
  }
}

/** The second entry to read a stream would find it empty. */
function checkStreamsDistinct(wanted: Wanted[]): void {
  const streams = new Set<Input>();
  for (const { name, content } of wanted) {
    if (isPath(content) || content instanceof Uint8Array) continue;
    if (streams.has(content)) throw invalidArgument(`the stream for ${name} can be added only once`);
    streams.add(content);
  }
}

function addition({ name, content, options, file }: Wanted, conventions: Conventions): Addition {
  if (!file && !(content instanceof Uint8Array || (content instanceof ReadableStream && !content.locked))) {
    throw invalidArgument(`the content of ${name} must be a path, a Uint8Array or an unlocked ReadableStream`);
  }
  const nameBytes = encodeName(name);
  const isFolder = name.endsWith("/");
  const size = content instanceof Uint8Array ? content.length : file?.size;
  if (isFolder && size !== 0) throw invalidArgument(`${name} names a folder, which cannot have content`);
  const level = isFolder ? 0 : conventions.levelOf(name, options.level) ?? DEFAULT_LEVEL;
  const modified = options.modified === "source" ? file?.modified : options.modified;
  const extra = timestampExtra(modified);
  const mode = options.mode ?? file?.mode ?? (isFolder ? UNIX.folderMode : UNIX.fileMode);
  const type = mode & UNIX.typeMask ? 0 : isFolder ? UNIX.folder : UNIX.file;
  const header: EntryHeader = {
    ...compressionFields(level, isFolder),
    nameBytes,
    versionMadeBy: HOST_UNIX << 8 | VERSION_DEFLATED,
    flags: utf8Flag(name, nameBytes),
    dosTime: toDosTime(modified),
    internalAttributes: 0,
    externalAttributes: ((type | mode) << 16 | (isFolder ? DOS_FOLDER : 0)) >>> 0,
    localExtra: extra,
    centralExtra: extra,
    comment: NO_BYTES,
  };
  const from = { open: () => content, level, size };
  const { align = 1, replace = false } = options;
  return { name, header, align, isAlignGiven: options.align !== undefined, replace, from };
}

function copy(donor: Donor, selection: ZipSelection, conventions: Conventions, limits: Limits): Addition {
  const { source, label } = donor;
  const listing = donor.catalog.get(selection.name, label);
  const { as: name = listing.name, align, replace = false } = selection;
  const isFolder = name.endsWith("/");
  if (name !== listing.name && isFolder !== listing.name.endsWith("/")) {
    throw invalidArgument(`${listing.name} cannot become ${name}: only a folder's name ends in a slash`);
  }
  const { entry, payload } = copyOf(source, listing, name);
  const asItIs = { ...entry, align: align ?? entry.align, isAlignGiven: align !== undefined, replace, from: payload };
  // Without a level, a convention may still store a deflated entry. Entries in other methods are copied as they are.
  const mayRecompress = !isFolder && (selection.level !== undefined || isDeflated(listing.record));
  const level = mayRecompress ? conventions.levelOf(name, selection.level) : undefined;
  if (level === undefined) return asItIs;
  checkReadable(listing, limits);
  const header = { ...entry.header, ...compressionFields(level, false), flags: entry.header.flags & FLAG_UTF8 };
  const open = () => streamFrom(contentOf(source, { ...listing, name: `${listing.name} of ${label}` }));
  return { ...asItIs, header, align: align ?? 1, from: { open, level, size: payload.size } };
}

function compressionFields(level: number, isFolder: boolean): Pick<EntryHeader, "method" | "versionNeeded"> {
  const method = level === 0 ? METHOD_STORED : METHOD_DEFLATED;
  return { method, versionNeeded: level === 0 && !isFolder ? VERSION_STORED : VERSION_DEFLATED };
}

function nameBelow(root: string, { steps, isFolder }: FoundFile): string {
  if (typeof root !== "string") throw invalidArgument(`${root} is not a name for a folder`);
  const name = [...root === "" ? [] : [root.replace(/\/$/, "")], ...steps].join("/");
  return isFolder && name !== "" ? `${name}/` : name;
}

/** Unlike a spread, keeps the shared option where the item's own is undefined. */
function overridden<Options extends ZipCopyOptions>(shared: Options, own: Options): Options {
  const options = { ...shared };
  for (const key in own) options[key] = own[key] ?? shared[key];
  return options;
}

function checkOptions({ level = 0, align = 1, mode = 0, modified = "source" }: ZipAddOptions): void {
  const isWithin = (value: number, max: number) => Number.isInteger(value) && value >= 0 && value <= max;
  if (!isWithin(level, 9)) throw invalidArgument(`level must be 0 to 9, not ${level}`);
  if (!Number.isInteger(align) || !isWithin(Math.log2(align), Math.log2(MAX_ALIGN))) {
    throw invalidArgument(`align must be a power of two up to ${MAX_ALIGN}, not ${align}`);
  }
  if (!isWithin(mode, MAX_U16)) throw invalidArgument(`mode must be a Unix mode of 16 bits, not ${mode}`);
  if (modified !== "source" && !(modified instanceof Date && !Number.isNaN(modified.getTime()))) {
    throw invalidArgument(`modified must be a valid Date or "source", not ${modified}`);
  }
}
