import { VERSION } from "../base/version.ts";

/** Runs a command line and gives its exit status. Everything but `--version` loads later, which keeps that quick. */
export async function main(args: string[]): Promise<number> {
  if (args[0] !== "--version" && args[0] !== "-V") return await (await import("./dispatch.ts")).dispatch(args);
  console.log(`deltapuff ${VERSION}`);
  return 0;
}
