import { VERSION } from "../base/version.ts";
import { host } from "../host/host.ts";

/** Runs the process's command line, and exits. */
export async function main(): Promise<never> {
  return host.process.exit(await statusOf(host.process.args()));
}

/** Everything but `--version` loads later, which keeps that quick. */
async function statusOf(args: string[]): Promise<number> {
  if (args[0] === "--version" || args[0] === "-V") {
    console.log(`deltapuff ${VERSION}`);
    return 0;
  }
  const { dispatch } = await import("./dispatch.ts");
  return await dispatch(args);
}
