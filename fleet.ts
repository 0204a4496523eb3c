#!/usr/bin/env -S deno run --allow-read --allow-write --allow-net --allow-env
/**
 * The `deltapuff-fleet` command: `deltapuff` with `publish --queue` and `worker`. Only this entry point loads BullMQ.
 *
 * @module
 */
import "./workers/entry.ts";
import { main } from "./lib/cli/fleet_main.ts";

if (import.meta.main) await main();
