import { ascii } from "../../lib/base/bytes.ts";
import { assert, assertBytes } from "../support/assert.ts";
import { runCli, SHARED, temporaryFolder, testWith } from "../support/environment.ts";
import { Random } from "../support/random.ts";
import { assertContents, rawEntry, storedZip } from "../zip/support.ts";

const text = new Random(6).text(20_000);
const hello = ascii("hello");

function workspace() {
  const folder = temporaryFolder();
  const zip = async (line: string, expectedCode = 0, stdin?: Uint8Array) => {
    const result = await runCli(["zip", ...line.split(" ")], { cwd: folder.path, stdin });
    assert.equal(result.code, expectedCode, `${line}: ${result.stderr}`);
    return result;
  };
  return { ...folder, zip, archive: `${folder.path}/a.zip` };
}

Deno.test("zip add creates an archive from files, folders and standard input; list and cat show them", async () => {
  using folder = workspace();
  Deno.mkdirSync(`${folder.path}/src`);
  Deno.chmodSync(folder.write("src/run", text), 0o755);
  Deno.utimeSync(folder.write("note", hello), 1e9, 1e9);
  assert.match(
    (await folder.zip("add a.zip ./src/ src/../note --keep-times")).stderr,
    /^a.zip: added 3 entries; wrote/,
  );
  await folder.zip("add a.zip - --as piped --level 0 --align 4096 --sync", 0, text);
  assert.equal(rawEntry(folder.archive, "piped").dataOffset % 4096, 0);
  const entries: { name: string; modified: string }[] = JSON.parse((await folder.zip("list a.zip --json")).text);
  assert.deepEqual(entries.map(({ name }) => name), ["src/", "src/run", "note", "piped"]);
  assert.equal(entries[2].modified, "2001-09-09T01:46:40.000Z");
  const bytes = Deno.readFileSync(folder.archive);
  const listed = await folder.zip("list -", 0, bytes);
  assert.match(listed.text, /20,000 +[\d,]+ +deflate +755 .* src\/run\n/);
  assert.match(listed.text, /20,000 +20,000 +stored +644 +1980-01-01 00:00 +piped\n/);
  assertBytes((await folder.zip("cat a.zip src/run")).stdout, text);
  assertBytes((await folder.zip("cat - note", 0, bytes)).stdout, hello);
});

Deno.test("zip merge and zip delete", async () => {
  using folder = workspace();
  const source = storedZip({ a: text, b: hello });
  folder.write("b.zip", source);
  assert.match((await folder.zip("merge a.zip b.zip")).stderr, /copied 2 entries/);
  await folder.zip("merge a.zip - a --as b --replace --level 9", 0, source);
  const { stderr, text: json } = await folder.zip("delete a.zip a nothing --json");
  assert.match(stderr, /deleted 1 entry \(not there: nothing\)/);
  const { end } = JSON.parse(json);
  assert.equal(end.offset + end.length, Deno.statSync(folder.archive).size);
  await assertContents(folder.archive, { b: text });
  assert.ok(rawEntry(folder.archive, "b").data.length < text.length);
});

Deno.test("a failed zip command gives one line and changes nothing", async () => {
  using folder = workspace();
  const before = storedZip({ note: hello });
  folder.write("a.zip", before);
  folder.write("note", text);
  const cases: [string, number, RegExp][] = [
    ["add a.zip note", 1, /a.zip has an entry note already; --replace/],
    ["add new.zip note missing", 1, /cannot read missing/],
    ["add note a.zip", 1, /note: it is not a zip file/],
    ["delete new.zip note", 1, /cannot edit new.zip/],
    ["cat a.zip missing", 1, /a.zip has no entry missing/],
    ["merge new.zip a.zip missing", 1, /a.zip has no entry missing/],
    ["add a.zip -", 2, /--as/],
    ["add a.zip note note --as x", 2, /single FILE/],
    ["add a.zip note --as x --align 3", 2, /power of two/],
    ["delete - note", 2, /in place/],
  ];
  for (const [line, code, message] of cases) {
    const { stderr } = await folder.zip(line, code);
    assert.match(stderr, message);
    assert.match(stderr, /^deltapuff: .*\n$/);
  }
  assertBytes(Deno.readFileSync(folder.archive), before);
  assert.deepEqual(folder.names(), ["a.zip", "note"]);
});

Deno.test("zip list escapes control characters in names", async () => {
  using folder = workspace();
  folder.write("a.zip", storedZip({ "a\x1b[2J\u202e\n": hello }));
  assert.ok((await folder.zip("list a.zip")).text.endsWith("a\\u001b[2J\\u202e\\u000a\n"));
  assert.ok((await folder.zip("list a.zip --json")).text.includes("a\\u001b[2J\\u202e\\n"));
});

testWith(["shared"], "editing a signed APK says that it must be signed again", async () => {
  using folder = workspace();
  folder.write("a.apk", Deno.readFileSync(`${SHARED}public/zipdetails/signed-release.apk`));
  assert.doesNotMatch((await folder.zip("delete a.apk nothing")).stderr, /signed/);
  assert.match(
    (await folder.zip("delete a.apk AndroidManifest.xml")).stderr,
    /signing block is gone; it must be signed again/,
  );
});

Deno.test("zip add keeps an APK's resource table stored, and warns if a level compresses it", async () => {
  using folder = workspace();
  folder.write("a.zip", storedZip({ "AndroidManifest.xml": hello, "resources.arsc": hello }));
  folder.write("resources.arsc", text);
  assert.doesNotMatch((await folder.zip("add a.zip resources.arsc --replace")).stderr, /compressed/);
  assertBytes(rawEntry(folder.archive, "resources.arsc").data, text);
  assert.match(
    (await folder.zip("add a.zip resources.arsc --replace --level 9")).stderr,
    /resources.arsc is compressed/,
  );
});
