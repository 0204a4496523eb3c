import { invalidArgument } from "../../base/errors.ts";
import type { HttpStorageOptions } from "../../release/http/http_storage.ts";
import type { ReleaseStorage } from "../../release/storage.ts";
import type { Command } from "../common/command.ts";
import { RUN_FLAGS } from "../common/flags.ts";
import { requireFleet } from "../common/fleet_slot.ts";
import { kindOf, openStorage, publicLocation, STORAGE_FLAGS, storageOptions } from "../common/storage_operand.ts";
import { integerFlag, timeFlag } from "../common/values.ts";

export const command: Command = {
  operands: ["QUEUE", "[STORAGE...]"],
  description: "Makes the patches that publish --queue has queued, one at a time, until it is stopped.\n" +
    "QUEUE is a redis:// or rediss:// URL. With STORAGE, it serves only storages in or below those, and\n" +
    "gives them that URL's password and query, and --headers. It runs only as deltapuff-fleet or fleet.ts.",
  flags: {
    ...STORAGE_FLAGS,
    "lock-time": { value: "TIME", help: "how long a job stays with a worker that has gone silent (default 30s)" },
    "jobs": RUN_FLAGS.jobs,
    "temp-dir": { value: "FOLDER", help: "where data goes that does not fit in memory (default: the system's)" },
  },
  async run(invocation) {
    const { runWorker } = requireFleet("worker");
    const [queueUrl, ...roots] = invocation.operands;
    const options = await storageOptions(invocation, roots);
    // A wrong one should not wait for the first job.
    for (const root of roots) openStorage(publicLocation(root), options);
    await runWorker(queueUrl, {
      openStorage: (location, singleWriter) => openBelow(roots, location, { ...options, singleWriter }),
      lockMs: timeFlag(invocation, "lock-time"),
      jobs: integerFlag(invocation, "jobs"),
      tempDir: invocation.text("temp-dir"),
      signal: invocation.signal,
      report: invocation.summarize,
    });
  },
};

/** Whoever can queue a job chooses its storage, so the secrets of a root go only to what lies below that root. */
function openBelow(roots: string[], jobLocation: string, options: HttpStorageOptions): ReleaseStorage {
  const location = publicLocation(jobLocation);
  if (roots.length === 0) return openStorage(location, options);
  const isBelow = (root: string): boolean => location.startsWith(publicLocation(root)) && !/%2f|%5c/i.test(location);
  const root =
    roots.filter(isBelow).sort((left, right) => publicLocation(right).length - publicLocation(left).length)[0];
  if (root === undefined) throw invalidArgument(`the worker does not serve ${location}`);
  if (kindOf(root) !== "http") return openStorage(location, options);
  const url = new URL(root);
  url.pathname = new URL(location).pathname;
  return openStorage(url.href, options);
}
