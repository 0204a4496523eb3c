import { invalidArgument } from "../../base/errors.ts";
import type { ReleaseStorage } from "../storage.ts";
import type { ServerOptions } from "./options.ts";
import { isHttp, type Refusal, Server } from "./server.ts";
import { serverStorage } from "./server_storage.ts";

/** Options of `httpStorage`. */
export interface HttpStorageOptions extends ServerOptions {
  /** Sent with every request to the URL's origin, as for authorization, and never to another. */
  headers?: Record<string, string>;
}

/**
 * A storage under an `http:` or `https:` URL, whose query, if any, goes with every request. Reading takes any static
 * server. Publishing takes PUT with `If-Match` and `If-None-Match`, and strong ETags.
 */
export function httpStorage(url: string | URL, options: HttpStorageOptions = {}): ReleaseStorage {
  const base = URL.canParse(url) ? new URL(url) : undefined;
  if (!base || !isHttp(base)) throw invalidArgument("the storage needs an http: or https: URL");
  base.pathname = base.pathname.replace(/\/?$/, "/");
  const headers = checkHeaders(options.headers);
  moveCredentials(base, headers);
  const server = new Server({ base, credentials: () => Promise.resolve(headers), advise }, options);
  return serverStorage(server, { singleWriter: options.singleWriter });
}

function checkHeaders(headers: Record<string, string> | undefined): Headers {
  try {
    return new Headers(headers);
  } catch {
    // The runtime's message would repeat the value, which may be a secret.
    throw invalidArgument("a header has a character that HTTP does not allow");
  }
}

/** Most runtimes refuse to fetch a URL that has a password. */
function moveCredentials(url: URL, headers: Headers): void {
  const { username, password } = url;
  if (username === "" && password === "") return;
  const bytes = `${username}:${password}`.replace(
    /%([0-9a-f]{2})/gi,
    (_, hex) => String.fromCharCode(parseInt(hex, 16)),
  );
  if (!headers.has("authorization")) headers.set("authorization", `Basic ${btoa(bytes)}`);
  url.username = "";
  url.password = "";
}

function advise({ action, status }: Refusal): string | undefined {
  if (status === 401) return "it needs credentials, which --headers or headers can send";
  if (status === 403 && action === "fetch") {
    return "the credentials may not read it, or it is missing and they may not list the storage (s3:ListBucket on S3)";
  }
  if (status === 403) return "the credentials may not write there";
  if (status === 405 || status === 501) return "publishing to a URL needs a server that takes PUT";
  return status >= 300 && status < 400 ? "use the URL that it redirects to" : undefined;
}
