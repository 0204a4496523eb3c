// The system's file locks, for which Node and Bun have no call. A lock file would not do: it outlives a killed process,
// and Deno would not see it, and so would undo an edit that is under way.
import { unsupported } from "../base/errors.ts";
import { builtin } from "./builtins.ts";
import type { LockRequest } from "./types.ts";

/** Gives a descriptor, opened with these flags besides its own. */
type Open = (lockFlags: number) => number;

/** From fcntl.h of macOS and the BSDs, where `open` can take the lock of flock(2). */
const O_SHLOCK = 0x10;
const O_EXLOCK = 0x20;
/** libuv's UV_FS_O_EXLOCK, which on Windows shares the file with no other handle. */
const WINDOWS_O_EXLOCK = 0x10000000;
/** What flock(1) exits with, silently, if the lock is taken. */
const FLOCK_CONFLICT_STATUS = 1;

/** Undefined if the lock is taken. */
export async function openLocked(open: Open, request: LockRequest): Promise<number | undefined> {
  const { platform, versions } = globalThis.process;
  if (platform === "win32") {
    if (versions.bun) throw unsupported("Bun cannot lock a file on Windows; use Node or Deno");
    return lockByOpening(open, request.isExclusive ? WINDOWS_O_EXLOCK : 0, "EBUSY");
  }
  if (platform === "darwin" || platform.endsWith("bsd")) {
    const flags = (request.isExclusive ? O_EXLOCK : O_SHLOCK) | builtin("fs").constants.O_NONBLOCK;
    return lockByOpening(open, flags, "EAGAIN");
  }
  return await lockByProgram(open(0), request);
}

function lockByOpening(open: Open, flags: number, takenCode: string): number | undefined {
  try {
    return open(flags);
  } catch (error) {
    if ((error as { code?: string }).code !== takenCode) throw error;
    return undefined;
  }
}

/** A lock belongs to the open file, so one that a child takes on a descriptor of ours stays when the child has gone. */
async function lockByProgram(descriptor: number, request: LockRequest): Promise<number | undefined> {
  let isLocked = false;
  try {
    isLocked = await runFlock(descriptor, request);
  } finally {
    if (!isLocked) builtin("fs").closeSync(descriptor);
  }
  return isLocked ? descriptor : undefined;
}

function runFlock(descriptor: number, { isExclusive }: LockRequest): Promise<boolean> {
  const args = [isExclusive ? "-x" : "-s", "-n", "3"];
  return new Promise((resolve, reject) => {
    const child = builtin("child_process").spawn("flock", args, { stdio: ["ignore", "ignore", "pipe", descriptor] });
    let complaint = "";
    child.on("error", (error: Error & { code?: string }) => {
      const advice = "locking a file needs the flock program on PATH; install util-linux or BusyBox";
      reject(error.code === "ENOENT" ? unsupported(advice) : error);
    });
    child.stderr?.on("data", (text) => {
      complaint += text;
    });
    child.on("close", (status) => {
      if (status === 0) resolve(true);
      else if (status === FLOCK_CONFLICT_STATUS && complaint === "") resolve(false);
      else reject(new Error(complaint.trim() || "flock was stopped"));
    });
  });
}
