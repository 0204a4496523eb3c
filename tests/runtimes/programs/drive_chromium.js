// RUNTIMES_FOLDER CHROMIUM URL MODULE: prints what the module's `run` gives in that page.
import { createRequire } from "node:module";
import process from "node:process";

const [runtimes, executablePath, url, module] = process.argv.slice(2);
const { chromium } = createRequire(runtimes)("playwright-core");
const browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
try {
  const page = await browser.newPage();
  await page.goto(url);
  console.log(JSON.stringify(await page.evaluate(async (path) => (await import(path)).run(), module)));
} finally {
  await browser.close();
}
