// Opens an archive's bytes, wherever they are, and reads its directory.
import { NO_BYTES } from "../base/bytes.ts";
import { Disposables } from "../base/disposables.ts";
import { corrupt } from "../base/errors.ts";
import { type Limits, MIB } from "../base/limits.ts";
import { host } from "../host/host.ts";
import { EditableFile, type EditSettings, openUnedited } from "../io/editable_file.ts";
import { pathText, tryIo } from "../io/files.ts";
import { type Input, Inputs, isPath } from "../io/input.ts";
import { Scratch } from "../io/scratch.ts";
import type { Source } from "../io/source.ts";
import { isStamped } from "../io/stamp.ts";
import { spillFileOpener } from "../io/temporary_file.ts";
import { Catalog } from "./catalog.ts";
import { blame } from "./content.ts";
import { refuseNested } from "./nesting.ts";
import { readZipDirectory, type ZipDirectory } from "./reader.ts";
import type { ZipOpenOptions } from "./types.ts";

/** An archive that comes as a stream is held in memory up to this, and then in a temporary file. */
const STREAM_MEMORY_BYTES = 64 * MIB;

/** Disposing of it undoes what was written and not committed. */
export interface OpenArchive extends Disposable {
  /** What errors call it. */
  label: string;
  source: Source;
  /** The same as `source`, if it may be edited. */
  file?: EditableFile;
  /** As it was when it was opened. */
  directory: ZipDirectory;
  catalog: Catalog;
}

export async function openForEditing(path: string, settings: EditSettings, limits: Limits): Promise<OpenArchive> {
  try {
    using opened = new Disposables();
    const file = await EditableFile.open(path, settings);
    opened.defer(() => file.rollBack());
    const isNew = file.size === 0 && settings.create;
    const directory = isNew ? emptyDirectory() : readZipDirectory(file, limits, refuseNested);
    return { ...toArchive(path, file, directory, opened), file };
  } catch (error) {
    throw blame(path, error);
  }
}

export async function openReadOnly(input: Input, options: ZipOpenOptions, limits: Limits): Promise<OpenArchive> {
  const label = isPath(input) ? pathText(input) : "the archive";
  try {
    using opened = new Disposables();
    let source: Source;
    if (isPath(input) && !isPipeOrDevice(label)) source = opened.use(await openUnedited(label));
    else {
      const scratch = opened.use(new Scratch(STREAM_MEMORY_BYTES, spillFileOpener(options.tempDir)));
      source = await opened.use(new Inputs(options.signal)).source(input, scratch);
      if (isStamped(source)) throw corrupt("it is half edited; open the file beside its journal to restore it");
    }
    return toArchive(label, source, readZipDirectory(source, limits, refuseNested), opened);
  } catch (error) {
    throw blame(label, error);
  }
}

function isPipeOrDevice(path: string): boolean {
  const { isFile, isDirectory } = tryIo("read", path, () => host.files.stat(path));
  return !isFile && !isDirectory;
}

/** The directory of a file without bytes. */
function emptyDirectory(): ZipDirectory {
  const nowhere = { offset: 0, length: 0 };
  return { ...nowhere, shift: 0, bytes: NO_BYTES, records: [], end: nowhere, isZip64: false };
}

/** The archive takes over what is `opened`. */
function toArchive(label: string, source: Source, directory: ZipDirectory, opened: Disposables): OpenArchive {
  const catalog = new Catalog(directory);
  const kept = opened.move();
  return { label, source, directory, catalog, [Symbol.dispose]: () => kept[Symbol.dispose]() };
}
