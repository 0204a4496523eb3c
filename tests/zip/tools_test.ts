// Edited archives in the hands of other programs.
import { ascii, NO_BYTES } from "../../lib/base/bytes.ts";
import { buildZip } from "../support/archives.ts";
import { assert } from "../support/assert.ts";
import { SHARED, temporaryFolder, testWith } from "../support/environment.ts";
import { Random } from "../support/random.ts";
import { countWithJava, edit, listWithPython, rawEntry, succeed } from "./support.ts";

const text = new Random(5).text(400_000);
const part = (length: number) => text.subarray(0, length);

/** Leaves seven entries, with the first deleted, with holes tiny and over 64 KiB, with padding, and with a copied entry. */
async function editedArchive(folder: ReturnType<typeof temporaryFolder>): Promise<string> {
  const sizes = { first: 500, a: 9000, t: 0, b: 100, large: 400_000, c: 3000 };
  const entries = Object.entries(sizes).map(([name, size]) => ({ name, bytes: part(size), descriptor: size > 1000 }));
  const path = folder.write("a.zip", buildZip(entries));
  await edit(path, async (zip) => {
    for (const name of ["first", "t", "large"]) await zip.delete(name);
    await zip.add("lib.so", part(5001), { level: 0, align: 16384 });
    await zip.add("ünï/", NO_BYTES, { align: 4096, modified: new Date(1e12) });
    await zip.add("stream", ReadableStream.from([text]));
    await zip.merge(buildZip(entries, { zip64: true }), { entries: [{ name: "a", as: "copy", level: 0, align: 4 }] });
  });
  return path;
}

testWith(["unzip"], "unzip -t passes an edited archive", async () => {
  using folder = temporaryFolder();
  assert.match(await succeed(["unzip", "-t", await editedArchive(folder)]), /No errors detected/);
});

testWith(["python3"], "Python reads an edited archive", async () => {
  using folder = temporaryFolder();
  const path = await editedArchive(folder);
  const listing = (await listWithPython([path]))[path]!;
  assert.deepEqual(listing.filter((entry) => entry[3]).map(([name]) => name).join(), "a,b,c,lib.so,ünï/,stream,copy");
});

testWith(["java", "javac"], "Java's ZipFile and ZipInputStream agree on an edited archive", async () => {
  using folder = temporaryFolder();
  assert.deepEqual(await countWithJava([await editedArchive(folder)]), [7]);
});

testWith(["zipalign"], "zipalign -c passes an edited archive", async () => {
  using folder = temporaryFolder();
  assert.match(await succeed(["zipalign", "-c", "-p", "-v", "4", await editedArchive(folder)]), /Verification succes/);
});

testWith(["zip", "unzip"], "encrypted entries still decrypt after an edit and after a copy", async () => {
  using folder = temporaryFolder();
  folder.write("secret", part(3000));
  await succeed(["zip", "-q", "-P", "word", "a.zip", "secret"], { cwd: folder.path });
  const path = `${folder.path}/a.zip`;
  const source = Deno.readFileSync(path);
  await edit(path, (zip) => zip.merge(source, { entries: [{ name: "secret", as: "copy", align: 4096 }] }));
  const plain = new TextDecoder().decode(part(3000));
  assert.equal(await succeed(["unzip", "-p", "-P", "word", path]), plain + plain);
});

testWith(["shared", "apksigner", "zipalign", "keytool"], "an edited APK can be signed and verified", async () => {
  using folder = temporaryFolder();
  const apk = folder.write("a.apk", Deno.readFileSync(`${SHARED}public/zipdetails/signed-release.apk`));
  const { droppedSigningBlock } = await edit(apk, async (zip) => {
    await zip.add("AndroidManifest.xml", await zip.read("AndroidManifest.xml"), { replace: true, level: 9 });
    await zip.add("assets/a.txt", ascii("odd"), { level: 0 });
    await zip.add("lib/x86/liba.so", part(5001), { level: 0 });
  });
  assert.ok(droppedSigningBlock);
  await succeed(["zipalign", "-c", "-p", "4", apk]);
  // This APK's manifest is a stub that states no version.
  const sdk = ["--min-sdk-version", "24"];
  const keys = `${folder.path}/keys`;
  const key = ["-alias", "test", "-keyalg", "EC", "-dname", "CN=test"];
  await succeed(["keytool", "-genkeypair", "-keystore", keys, "-storepass", "testing", ...key]);
  await succeed(["apksigner", "sign", "--ks", keys, "--ks-pass", "pass:testing", ...sdk, apk]);
  assert.match(await succeed(["apksigner", "verify", "-v", ...sdk, apk]), /v2 scheme.*: true/);
  assert.equal(rawEntry(apk, "lib/x86/liba.so").dataOffset % 16384, 0);
});
