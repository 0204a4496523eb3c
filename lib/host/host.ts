// Chooses the host. Loading one does nothing, and none imports a runtime's module, so all of them bundle anywhere.
import { hasBuiltins } from "./builtins.ts";
import { denoHost } from "./deno.ts";
import { nodeHost } from "./node.ts";
import type { Host } from "./types.ts";
import { webHost } from "./web.ts";

function detect(): Host {
  if (typeof Deno === "object") return denoHost();
  // It can pass for Node, but has no real files or threads.
  if (globalThis.navigator?.userAgent === "Cloudflare-Workers") return webHost();
  return hasBuiltins() ? nodeHost() : webHost();
}

export const host: Host = detect();
