import { publishOnFleet } from "../release/fleet/coordinator.ts";
import { runWorker } from "../release/fleet/worker.ts";
import { installFleet } from "./common/fleet_slot.ts";
import { main as plainMain } from "./main.ts";

/** Runs the process's command line with the fleet at hand, and exits. */
export function main(): Promise<never> {
  installFleet({ publishOnFleet, runWorker });
  return plainMain();
}
