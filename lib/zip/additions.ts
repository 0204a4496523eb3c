// Turns the arguments of add and merge into a checked plan, before anything is written.
import { DeltapuffError, invalidArgument } from "../errors.ts";
import { ByteWriter } from "../io/byte_writer.ts";
import { NO_BYTES, viewOf } from "../io/bytes.ts";
import { type Input, isPath } from "../io/input.ts";
import { JOURNAL_SUFFIX } from "../io/journal.ts";
import { type FileIdentity, isSameFile } from "../io/same_file.ts";
import { read, SliceSource, type Source } from "../io/source.ts";
import { type FoundFile, walk } from "../io/walk.ts";
import type { Limits } from "../limits.ts";
import { type Catalog, type Listing, recordBytesOf } from "./catalog.ts";
import { blame, checkReadable, contentOf } from "./content.ts";
import type { NewEntry, Payload } from "./editor.ts";
import { encodeName, nameBytesOf } from "./names.ts";
import { locateData } from "./reader.ts";
import {
  ALIGNMENT_EXTRA_ID,
  CENTRAL,
  CENTRAL_HEADER_BYTES,
  centralExtraOf,
  extraBlocks,
  FLAG_DESCRIPTOR,
  FLAG_ENCRYPTED,
  FLAG_UTF8,
  HOST_UNIX,
  LOCAL,
  LOCAL_HEADER_BYTES,
  MAX_U16,
  METHOD_DEFLATED,
  METHOD_STORED,
  UNICODE_PATH_EXTRA_ID,
  ZIP64_EXTRA_ID,
} from "./records.ts";
import { timestampExtra, toDosTime } from "./times.ts";
import type { ZipAddition, ZipAddOptions, ZipCopyOptions, ZipMergeOptions, ZipSelection } from "./types.ts";
import { type EntryHeader, VERSION_DEFLATED, VERSION_STORED } from "./write_records.ts";

const DEFAULT_LEVEL = 6;
/** Android's alignment block holds the value in 16 bits. */
const MAX_ALIGN = 32768;
const UNIX = { typeMask: 0o170000, file: 0o100000, folder: 0o040000, fileMode: 0o644, folderMode: 0o755 };
const DOS_FOLDER = 0x10;
/** These describe where an entry lay. Id 0 is what zipalign's padding reads as. */
const PLACEMENT_EXTRA_IDS = [0, ZIP64_EXTRA_ID, ALIGNMENT_EXTRA_ID];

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

/** `ownIdentity` is that of the archive's file, which a folder may hold. */
export function planAdd(
  items: Iterable<ZipAddition>,
  shared: ZipAddOptions,
  catalog: Catalog,
  ownIdentity: FileIdentity,
): Addition[] {
  const additions: Addition[] = [], folders = new Set<string>();
  for (const item of items) {
    const { name, content } = item, options = overridden(shared, item);
    checkOptions(options);
    if (!isPath(content)) {
      additions.push(addition(name, content, options));
      continue;
    }
    for (const file of walk(content)) {
      const isOwn = isSameFile(file.identity, ownIdentity);
      const isRoot = file.steps.length === 0;
      if (isOwn && isRoot) throw invalidArgument(`${file.path} cannot be added to itself`);
      if (isOwn || (!isRoot && file.path.endsWith(JOURNAL_SUFFIX))) continue;
      const inside = isRoot && !file.isFolder ? name : nameBelow(name, file);
      if (!file.isFolder) additions.push(addition(inside, file.path, options, file));
      else if (inside !== "" && !folders.has(inside) && (options.replace || !catalog.find(inside))) {
        folders.add(inside);
        additions.push(addition(inside, NO_BYTES, { ...options, mode: undefined }, file));
      }
    }
  }
  return additions;
}

export function planMerge(donor: Donor, options: ZipMergeOptions, catalog: Catalog, limits: Limits): Addition[] {
  const isWanted = (name: string) => options.replace || !name.endsWith("/") || !catalog.find(name);
  if (typeof options.entries === "string") throw invalidArgument("entries must be a list of names, not one name");
  const selected = options.entries ?? donor.catalog.visible().map(({ name }) => name).filter(isWanted);
  return Array.from(selected, (item) => {
    const selection = overridden<Partial<ZipSelection>>(options, typeof item === "string" ? { name: item } : item);
    checkOptions(selection);
    try {
      return copy(donor, donor.catalog.get(selection.name!, donor.label), selection, limits);
    } catch (error) {
      throw blame(donor.label, error);
    }
  });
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

function addition(name: string, content: Input, options: ZipAddOptions, file?: FoundFile): Addition {
  if (!file && !(content instanceof Uint8Array || (content instanceof ReadableStream && !content.locked))) {
    throw invalidArgument(`the content of ${name} must be a path, a Uint8Array or an unlocked ReadableStream`);
  }
  const nameBytes = encodeName(name), isFolder = name.endsWith("/");
  const size = content instanceof Uint8Array ? content.length : file?.size;
  if (isFolder && size !== 0) throw invalidArgument(`${name} names a folder, which cannot have content`);
  const level = isFolder ? 0 : options.level ?? DEFAULT_LEVEL;
  const modified = options.modified === "source" ? file?.modified : options.modified, extra = timestampExtra(modified);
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
  return { name, header, align: options.align, replace: options.replace ?? false, from };
}

function copy({ source, label }: Donor, listing: Listing, selection: Partial<ZipSelection>, limits: Limits): Addition {
  const { record } = listing, { as: name = listing.name, level, align, replace = false } = selection;
  const isFolder = name.endsWith("/"), { offset, length } = locateData(source, record);
  if (name !== listing.name && isFolder !== listing.name.endsWith("/")) {
    throw invalidArgument(`${listing.name} cannot become ${name}: only a folder's name ends in a slash`);
  }
  const header = copiedHeader(source, listing, offset, name);
  if (level === undefined || isFolder) {
    const from = { data: new SliceSource(source, offset, length), size: record.size, crc32: record.crc32 };
    return { name, header, align, replace, from };
  }
  checkReadable(listing, limits);
  Object.assign(header, compressionFields(level, false), { flags: header.flags & FLAG_UTF8 });
  const open = () => ReadableStream.from(contentOf(source, { ...listing, name: `${listing.name} of ${label}` }));
  return { name, header, align, replace, from: { open, level, size: record.size } };
}

function copiedHeader(source: Source, listing: Listing, dataOffset: number, name: string): EntryHeader {
  const { record, directory } = listing, bytes = recordBytesOf(listing), fields = viewOf(bytes);
  const local = read(source, record.headerOffset, dataOffset - record.headerOffset);
  const isRenamed = name !== listing.name, nameBytes = isRenamed ? encodeName(name) : nameBytesOf(directory, record);
  const droppedIds = isRenamed ? [...PLACEMENT_EXTRA_IDS, UNICODE_PATH_EXTRA_ID] : PLACEMENT_EXTRA_IDS;
  // With the traditional encryption, the descriptor flag also says what the password is checked against.
  const flags = record.flags & FLAG_ENCRYPTED ? record.flags : record.flags & ~FLAG_DESCRIPTOR;
  const localExtra = local.subarray(LOCAL_HEADER_BYTES + viewOf(local).getUint16(LOCAL.nameBytes, true));
  return {
    nameBytes,
    versionMadeBy: fields.getUint16(CENTRAL.versionMadeBy, true),
    versionNeeded: fields.getUint16(CENTRAL.versionNeeded, true),
    flags: flags | (isRenamed ? utf8Flag(name, nameBytes) : 0),
    method: record.method,
    dosTime: fields.getUint32(CENTRAL.dosTime, true),
    internalAttributes: fields.getUint16(CENTRAL.internalAttributes, true),
    externalAttributes: fields.getUint32(CENTRAL.externalAttributes, true),
    localExtra: extraWithout(localExtra, droppedIds),
    centralExtra: extraWithout(centralExtraOf(directory, record), droppedIds),
    comment: bytes.subarray(CENTRAL_HEADER_BYTES + record.nameBytes + record.extraBytes),
  };
}

function extraWithout(extra: Uint8Array, ids: number[]): Uint8Array {
  if (extra.length === 0) return NO_BYTES;
  const kept = new ByteWriter();
  for (const { id, data } of extraBlocks(extra)) if (!ids.includes(id)) kept.u16(id).u16(data.length).bytes(data);
  return kept.view();
}

function compressionFields(level: number, isFolder: boolean): Pick<EntryHeader, "method" | "versionNeeded"> {
  const method = level === 0 ? METHOD_STORED : METHOD_DEFLATED;
  return { method, versionNeeded: level === 0 && !isFolder ? VERSION_STORED : VERSION_DEFLATED };
}

/** Only ASCII takes one byte a character, and needs no flag. */
function utf8Flag(name: string, nameBytes: Uint8Array): number {
  return nameBytes.length === name.length ? 0 : FLAG_UTF8;
}

function nameBelow(root: string, { steps, isFolder }: FoundFile): string {
  if (typeof root !== "string") throw invalidArgument(`${root} is not a name for a folder`);
  const name = [...root === "" ? [] : [root.replace(/\/$/, "")], ...steps].join("/");
  return isFolder && name !== "" ? `${name}/` : name;
}

/** Unlike a spread, lets an option that is undefined fall through. */
function overridden<Options extends ZipCopyOptions>(shared: Options, own: Options): Options {
  const options = { ...shared };
  for (const key in own) options[key] = own[key] ?? shared[key];
  return options;
}

function checkOptions({ level = 0, align = 1, mode = 0, modified = "source" }: ZipAddOptions): void {
  const isWithin = (value: number, max: number) => Number.isInteger(value) && value >= 0 && value <= max;
  if (!isWithin(level, 9)) throw invalidArgument(`level must be 0 to 9, not ${level}`);
  if (!isWithin(Math.log2(align), Math.log2(MAX_ALIGN))) {
    throw invalidArgument(`align must be a power of two up to ${MAX_ALIGN}, not ${align}`);
  }
  if (!isWithin(mode, MAX_U16)) throw invalidArgument(`mode must be a Unix mode of 16 bits, not ${mode}`);
  if (modified !== "source" && !(modified instanceof Date && !Number.isNaN(modified.getTime()))) {
    throw invalidArgument(`modified must be a valid Date or "source", not ${modified}`);
  }
}
