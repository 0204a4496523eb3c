// Whether two paths lead to one file.
import { host } from "../host/host.ts";

/** A path, and the numbers that `stat` gave for it. */
export interface FileIdentity {
  path: string;
  dev: number;
  /** Null or 0 where the file system has no such number. */
  ino: number | null;
}

export function identify(path: string, { dev, ino }: Omit<FileIdentity, "path">): FileIdentity {
  return { path, dev, ino };
}

/**
 * An inode number has 64 bits and arrives rounded to 53. NTFS keeps a counter in the top 16, so neighbouring files
 * there often seem to share one. Unless the number is exact the real paths decide, which cannot see a hard link.
 */
export function isSameFile(left: FileIdentity, right: FileIdentity): boolean {
  if (left.dev !== right.dev || left.ino !== right.ino) return false;
  if (left.ino !== 0 && Number.isSafeInteger(left.ino)) return true;
  return realPathOrSame(left.path) === realPathOrSame(right.path);
}

function realPathOrSame(path: string): string {
  try {
    return host.files.realPath(path);
  } catch {
    // A pipe has none.
    return path;
  }
}
