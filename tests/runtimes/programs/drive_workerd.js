// RUNTIMES_FOLDER BUNDLE [FLAG...]: prints the bundle's answer to input.json.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import process from "node:process";

const [runtimes, path, ...compatibilityFlags] = process.argv.slice(2);
const { Miniflare } = createRequire(runtimes)("miniflare");
const server = new Miniflare({
  modules: [{ type: "ESModule", path }],
  // The first on which a Worker may compile WebAssembly while it starts.
  compatibilityDate: "2025-06-01",
  compatibilityFlags,
  // Or it would fetch a sample of that object from Cloudflare.
  cf: false,
});
try {
  const response = await server.dispatchFetch("http://localhost/", {
    method: "POST",
    body: readFileSync("input.json"),
  });
  console.log(await response.text());
} finally {
  await server.dispose();
}
