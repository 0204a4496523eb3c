import { type ArenaKernels, KernelArena } from "./arena.ts";
import { MACHINE_WASM } from "./generated/machine.ts";
import { type Address, lazyModule } from "./modules.ts";
import type { Mode } from "./wire/machine.ts";

/** The exports of assembly/machine.ts, where each one's contract stands. */
export interface MachineKernels extends ArenaKernels {
  readonly listEnd: WebAssembly.Global;

  setMap(starts: Address, shifts: Address, count: number): void;
  setMarks(area: Address, address: number, length: number): void;
  setList(area: Address, position: number): void;
  openRegion(region: Address, mode: Mode): void;
  rewrite(text: Address, at: number, stop: number): number;
}

const machineModule = lazyModule("machine", MACHINE_WASM);

/** An instance of its own, since a region stays open while its caller awaits. */
export function newMachineArena(): KernelArena<MachineKernels> {
  return new KernelArena(machineModule());
}
