import { DeltapuffError, invalidArgument, messageOf } from "../../base/errors.ts";
import { environmentVariable } from "../../host/environment.ts";
import { tryIo } from "../../io/files.ts";
import { unlessAborted } from "../timer.ts";
import { loadRedis, type Redis } from "./deps.ts";

export const QUEUE_NAME = "deltapuff";
/** Other users can see a command line. */
const PASSWORD_VARIABLE = "REDIS_PASSWORD";

export function checkQueueUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^rediss?:$/.test(url.protocol) && url.hostname !== "" && /^\/?\d*$/.test(url.pathname)) return url;
  throw invalidArgument("the queue needs a URL such as redis://host:6379, or rediss:// for TLS");
}

/** Without the password, which must stay out of logs. */
export function labelOf({ protocol, host, pathname }: URL): string {
  return `${protocol}//${host}${pathname}`;
}

export function queueError(url: URL, error: unknown): DeltapuffError {
  if (error instanceof DeltapuffError) return error;
  const reason = messageOf(error) || "the connection failed";
  return new DeltapuffError("io", `cannot use the queue at ${labelOf(url)}: ${reason}`);
}

/** A first connection that fails is an error. A later loss is mended, and a request waits for that so many times. */
export async function connect(url: URL, maxRetriesPerRequest: number | null, signal?: AbortSignal): Promise<Redis> {
  const full = new URL(url);
  full.password ||= encodeURIComponent(
    tryIo("read", PASSWORD_VARIABLE, () => environmentVariable(PASSWORD_VARIABLE)) ?? "",
  );
  const Client = await loadRedis();
  const redis = new Client(full.href, { lazyConnect: true, maxRetriesPerRequest });
  // The rejection says only that the connection is closed.
  let cause: Error | undefined;
  redis.on("error", (error) => {
    cause ??= error;
  });
  try {
    await unlessAborted(redis.connect(), signal);
    if (cause) throw cause;
    return redis;
  } catch (error) {
    redis.disconnect();
    signal?.throwIfAborted();
    throw queueError(url, cause ?? error);
  }
}
