// The run-time dependencies. Specifiers are in full because a module imported by URL gets no import map, and each
// loads on first use because most runs need neither.
import { DeltapuffError } from "./lib/base/errors.ts";

/** Deno fetches a package by itself, unless it is offline or the project has a package.json. */
export async function load<T>(users: string, name: string, importIt: () => Promise<{ default: unknown }>): Promise<T> {
  try {
    return (await importIt()).default as T;
  } catch (cause) {
    const message = `${users} need the npm package ${name}, which could not be loaded; ` +
      `run "npm install ${name}" in a project with a package.json, or else "deno cache npm:${name}" while online`;
    throw new DeltapuffError("unsupported", message, { cause });
  }
}
