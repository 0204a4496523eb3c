#!/usr/bin/env -S deno run --allow-read --allow-write
/**
 * The `deltapuff` command. Run it with `--help`.
 *
 * @module
 */
import "./workers/entry.ts";
import { main } from "./lib/cli/main.ts";

if (import.meta.main) await main();
