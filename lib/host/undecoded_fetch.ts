// A response's body as it was sent. `fetch` undoes a Content-Encoding even where that only labels a .tgz file.
// It is not part of `Host`, so that only the code that needs it loads it.
import type { IncomingMessage } from "node:http";
import { streamFrom } from "../base/iterables.ts";
import { builtin, hasBuiltins } from "./builtins.ts";

/** Makes a GET request, and follows no redirect. */
export type Get = (url: URL, headers: Headers, signal: AbortSignal) => Promise<Response>;

/**
 * For a request that accepts only "identity": whether a response of `fetch` that names an encoding still has it. Deno
 * 2.9 leaves both, and 2.5 removes both. The others decode the body and keep the header.
 */
export const FETCH_KEEPS_NAMED_ENCODING: boolean = typeof Deno === "object";

/** Undefined in a browser, which has no way to do it. */
export function undecodedGet(): Get | undefined {
  if (globalThis.navigator?.userAgent === "Cloudflare-Workers") return getOnWorkerd;
  return hasBuiltins() ? getWithBuiltins : undefined;
}

function getOnWorkerd(url: URL, headers: Headers, signal: AbortSignal): Promise<Response> {
  return fetch(url, { headers, signal, redirect: "manual", encodeResponseBody: "manual" } as RequestInit);
}

async function getWithBuiltins(url: URL, headers: Headers, signal: AbortSignal): Promise<Response> {
  const { get } = builtin(url.protocol === "https:" ? "https" : "http");
  const message = await new Promise<IncomingMessage>((resolve, reject) => {
    get(url.href, { headers: Object.fromEntries(headers), signal }, resolve).on("error", reject);
  });
  // Reading the body gives the error. Without a listener it would end the process too.
  message.on("error", () => {});
  const status = message.statusCode!;
  const hasBody = ![204, 205, 304].includes(status);
  if (!hasBody) message.destroy();
  return new Response(hasBody ? streamFrom<Uint8Array>(message) : null, {
    status,
    statusText: message.statusMessage,
    headers: Object.entries(message.headers).map(([name, value]) => [name, String(value)]),
  });
}
