// What every runtime does with the package, using only the web's interfaces. Files arrive in base64, and the report has
// the SHA-256 of each result, or the code of its error.
import { applyFile, diff, diffFiles, ZipArchive } from "@deltapuff/deltapuff";
import { apply } from "@deltapuff/deltapuff/apply";

function decode(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}

async function outcomeOf(promise) {
  try {
    const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", await promise));
    return Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("");
  } catch (error) {
    return error.name === "DeltapuffError" ? error.code : String(error.stack);
  }
}

const streamOf = (bytes) => new Response(bytes).body;

async function written(write) {
  const chunks = [];
  await write(new WritableStream({ write: (chunk) => chunks.push(chunk) }));
  return new Blob(chunks).arrayBuffer();
}

async function entriesOf(bytes) {
  const zip = await ZipArchive.open(bytes);
  const contents = zip.entries().map(({ name }) => new Response(zip.stream(name)).arrayBuffer());
  const joined = new Blob(await Promise.all(contents));
  await zip[Symbol.asyncDispose]();
  return joined.arrayBuffer();
}

export async function runJob({ pair, zips, stored }) {
  const [before, after] = pair.map(decode);
  const [oldZip, newZip] = zips.map(decode);
  const options = { jobs: 2 };
  const patch = await diff(before, after, options);
  const report = {
    "patch": await outcomeOf(patch),
    "rebuilt": await outcomeOf(written((output) => applyFile(before, streamOf(patch), output, options))),
    "zip patch": await outcomeOf(written((output) => diffFiles(streamOf(oldZip), streamOf(newZip), output))),
    "File-by-File patch": await outcomeOf(diff(oldZip, newZip, { format: "file-by-file" })),
    "round trip with brotli": await outcomeOf(
      diff(oldZip, newZip, { format: "puffin" }).then((made) => apply(oldZip, made)),
    ),
    "entries": await outcomeOf(entriesOf(newZip)),
    "cut patch": await outcomeOf(apply(oldZip, patch.subarray(0, 20))),
    "missing file": await outcomeOf(ZipArchive.open("missing.zip")),
  };
  for (const [name, files] of Object.entries(stored)) report[name] = await outcomeOf(apply(...files.map(decode)));
  return report;
}
