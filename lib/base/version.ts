/** The release, as in deno.json. */
export const VERSION = "1.1.0";
