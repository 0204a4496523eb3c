// The public types around `ZipArchive`.
import type { Range } from "../base/bytes.ts";
import type { Input } from "../io/input.ts";
import type { FileOptions, RunOptions } from "../pool/job.ts";

/** Options of `ZipArchive.open`. `jobs`, `signal` and `onProgress` hold for every later call on the archive. */
export interface ZipOpenOptions extends RunOptions, FileOptions {
  /** Opens for reading only. That needs no write access, and other readers may have the file open. Default false. */
  readOnly?: boolean;
  /** Starts an empty archive if the file is missing or has no bytes. Default false. */
  create?: boolean;
  /** Waits for the disk, so that an edit is all or nothing even if the power fails. Default false. */
  sync?: boolean;
  /** With false, an edit that would need zip64 (over 65,535 entries or 4 GiB) fails as `unsupported`. Default true. */
  zip64?: boolean;
}

/** What the central directory says of one entry. */
export interface ZipEntry {
  /** The path in the archive. A folder's ends in a slash. */
  name: string;
  /** The size of the content. */
  size: number;
  /** The size of the content as it lies in the archive. */
  compressedSize: number;
  /** The zip compression method: 0 is stored, 8 deflate and 9 Deflate64. Others can be copied but not read. */
  method: number;
  /** The CRC-32 of the content. */
  crc32: number;
  /** From the extended timestamp, or else the DOS time, which has no zone and is taken as UTC. */
  modified: Date;
  /** The Unix mode with its file type bits, if the archive has one. */
  mode: number | undefined;
  /** An encrypted entry can be copied but not read. */
  isEncrypted: boolean;
}

/** How entries are added. */
export interface ZipAddOptions {
  /** Whether to replace an entry of the same name. Default false: that is an `exists` error. */
  replace?: boolean;
  /**
   * 0 stores, and 1 to 9 deflate exactly as zlib does. Default 6; but 0 for `resources.arsc`, and in an APK for an entry
   * that replaces a stored one and for a library beside stored ones. The `mimetype` of an EPUB or ODF is always stored.
   */
  level?: number;
  /**
   * Puts the payload at a multiple of this power of two, up to 32,768. Default 1; but in an archive that has or gets an
   * AndroidManifest.xml, 16,384 for a stored `.so` and 4 for any other stored entry.
   */
  align?: number;
  /** The Unix mode. Default: that of the file, or 0o644 for bytes and streams. */
  mode?: number;
  /** The time to record, or "source" for that of the file. Default: 1 January 1980, so that output is reproducible. */
  modified?: Date | "source";
}

/** One item of `ZipArchive.addAll`. Its options override those of the call. */
export interface ZipAddition extends ZipAddOptions {
  /** The name in the archive. A folder's files go below it, or at the top if it is empty. */
  name: string;
  /** The path of a file or folder, bytes, or a stream. */
  content: Input;
}

/** How entries of another archive are copied. */
export interface ZipCopyOptions {
  /** Whether to replace an entry of the same name. Default false: that is an `exists` error. */
  replace?: boolean;
  /** Recompresses: 0 stores, and 1 to 9 deflate. Default: copies the bytes as they are, or stores where adding would. */
  level?: number;
  /** As for adding. By default a copy also keeps the alignment that it states, or has by coming from an APK. */
  align?: number;
}

/** One entry for `ZipArchive.merge` to copy. Its options override those of the call. */
export interface ZipSelection extends ZipCopyOptions {
  /** The name in the source. */
  name: string;
  /** The name of the copy. Default: the same. */
  as?: string;
}

/** Options of `ZipArchive.merge`. */
export interface ZipMergeOptions extends ZipCopyOptions {
  /** The entries to copy. Default: all, but for folders that are there already. */
  entries?: Iterable<string | ZipSelection>;
}

/** What `ZipArchive.close` wrote, and where the archive's parts now lie. Offsets count from the start of the file. */
export interface ZipCloseResult {
  /** In order and apart. Every byte outside them is as it was. Empty if nothing was edited. */
  written: Range[];
  /** Everything before the directory, or before the APK signing block if one is still there. */
  payload: Range;
  /** The central directory. */
  directory: Range;
  /** The end record with its comment, and the zip64 end records before it. */
  end: Range;
  /** Whether the edit removed an APK signing block, so that the APK must be signed again. */
  droppedSigningBlock: boolean;
}
