// How the commands reach the fleet. An import would put BullMQ in the module graph of every user, even a dynamic one.
import { unsupported } from "../../base/errors.ts";
import type { Fleet } from "../../release/fleet/types.ts";

let installed: Fleet | undefined;

export function installFleet(fleet: Fleet): void {
  installed = fleet;
}

/** `user` is what was typed that needs it. */
export function requireFleet(user: string): Fleet {
  if (installed) return installed;
  throw unsupported(
    `${user} is part of the fleet, which is a command of its own: give the same arguments to "deno run -A fleet.ts", ` +
      'or to "deltapuff-fleet" after "npm install bullmq ioredis"',
  );
}
