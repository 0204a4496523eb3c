// RUNTIMES_FOLDER CHROMIUM PAGES_FOLDER: uses the pages of explain_page_test.ts, and prints what it saw.
import { createRequire } from "node:module";
import process from "node:process";
import { pathToFileURL } from "node:url";

const [runtimes, executablePath, folder] = process.argv.slice(2);
const { chromium } = createRequire(runtimes)("playwright-core");
const browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
const page = await browser.newPage({ viewport: { width: 800, height: 600 } });
const seen = { faults: [], requests: [] };
// A breach of the page's policy shows on the console.
page.on("console", (message) => seen.faults.push(message.text()));
page.on("pageerror", (error) => seen.faults.push(error.message));
page.on("request", (request) => seen.requests.push(request.url().split("/").at(-1)));

const open = (name) => page.goto(pathToFileURL(`${folder}/${name}.html`).href);
const texts = (selector) =>
  page.evaluate((query) => [...document.querySelectorAll(query)].map((each) => each.textContent), selector);
const names = () => texts("td:first-child");
const view = async () => ({ trail: await texts("#trail button"), tiles: await texts("#map b"), names: await names() });

async function press(selector, key) {
  await page.evaluate((query) => document.querySelector(query).focus(), selector);
  await page.keyboard.press(key);
}

async function pointAt(name) {
  const { x, y } = await page.getByLabel(name, { exact: true }).boundingBox();
  await page.mouse.move(x + 10, y + 10);
  return [x + 10, y + 10];
}

function colours() {
  return page.$$eval("body, #map .new, #map .changed", (all) => {
    return [...new Set(all.map((each) => getComputedStyle(each).backgroundColor))];
  });
}

async function useNested() {
  await open("nested");
  seen.whole = await view();
  seen.legend = await texts("#legend li");
  seen.areas = await page.$$eval("#map [tabindex='0']", (tiles) => {
    const { clientWidth, clientHeight } = tiles[0].parentNode;
    return tiles.map((tile) => Math.round(100 * tile.offsetWidth * tile.offsetHeight / clientWidth / clientHeight));
  });
  const point = await pointAt("lib/a.jar!/com/x/B");
  seen.detail = await texts("#detail *");
  await page.mouse.click(...point);
  seen.clicked = await view();
  await page.keyboard.press("Escape");
  seen.escaped = await view();
  await press("#trail button", "Enter");
  await page.keyboard.press("Tab");
  await page.keyboard.press("Enter");
  seen.entered = await view();
  await press("#trail button", "Enter");

  seen.orders = [];
  for (const column of [1, 1, 2, 3, 4, 4, 5]) {
    await press(`th:nth-child(${column}) button`, column % 2 ? "Enter" : "Space");
    seen.orders.push(
      await page.$eval("[aria-sort]", (heading) => {
        const cells = document.querySelectorAll(`td:nth-child(${heading.cellIndex + 1})`);
        return [heading.ariaSort, ...[...cells].map((cell) => cell.textContent)].join(" ");
      }),
    );
  }
  await page.fill("#filter", "A.JAR");
  seen.filtered = await names();
  await page.selectOption("#status", "new");
  seen.chosen = await names();
  seen.light = await colours();
  await page.emulateMedia({ colorScheme: "dark" });
  seen.dark = await colours();
  await page.setViewportSize({ width: 360, height: 600 });
  seen.offPhone = await page.$$eval("th, td", (cells) => {
    return cells.filter((cell) => cell.getBoundingClientRect().right > innerWidth).length;
  });
  await page.setViewportSize({ width: 800, height: 600 });
}

async function useHostile() {
  await open("hostile");
  const point = await pointAt("<img src=x onerror=alert(1)>/a");
  seen.hostile = { ...await view(), title: await page.title(), reasons: await texts("td:last-child") };
  await page.mouse.click(...point);
  seen.hostile.trail = await texts("#trail button");
  seen.hostile.elements = await page.$$eval("img, svg, script", (all) => all.map((each) => each.localName));
}

async function useLarge() {
  await open("large");
  seen.large = { tiles: (await texts("#map button")).length, rows: [(await names()).length] };
  await press("#more", "Enter");
  seen.large.rows.push((await names()).length);
  await press("#filter", "Home");
  await page.keyboard.insertText("entry29999");
  seen.large.found = await names();
}

try {
  await useNested();
  await useHostile();
  await useLarge();
  await open("empty");
  seen.empty = await texts("#map, #found");
  console.log(JSON.stringify(seen));
} finally {
  await browser.close();
}
