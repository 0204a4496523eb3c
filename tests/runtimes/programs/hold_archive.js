// Leaves an edit of an archive open, until the process is killed.
import { ZipArchive } from "@deltapuff/deltapuff";
import process from "node:process";

const zip = await ZipArchive.open(process.argv[2]);
await zip.add("added", new Uint8Array(100_000), { level: 0 });
console.log("editing");
// The reference keeps the collector from closing the file.
setInterval(() => zip.entries(), 1000);
