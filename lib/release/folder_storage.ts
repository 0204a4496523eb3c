import { openForReading, pathText } from "../io/files.ts";
import { openOutput } from "../io/output.ts";
import { lockFolder, unlessMissing } from "../io/shared_folder.ts";
import { checkName, type ReleaseStorage } from "./storage.ts";

/** A storage in an existing folder, which any web server can serve as it is. Writers take turns through a file lock. */
export function folderStorage(folder: string | URL): ReleaseStorage {
  const root = pathText(folder) || ".", pathOf = (name: string) => `${root}/${checkName(name)}`;
  const open = (name: string) => unlessMissing(() => openForReading(pathOf(name)).file);
  const read = async (name: string) => (await open(name))?.readable;
  return {
    read,
    async create(name, content, _size, signal) {
      using output = openOutput(pathOf(name));
      for await (const chunk of content) {
        signal?.throwIfAborted();
        await output.write(chunk);
      }
      using _lock = await lockFolder(root);
      using existing = await open(name);
      if (!existing) await output.commit();
      return !existing;
    },
    async modify(name, change, signal) {
      using _lock = await lockFolder(root);
      const changed = await change(await read(name));
      if (!changed) return;
      using output = openOutput(pathOf(name));
      await output.write(changed);
      signal?.throwIfAborted();
      await output.commit();
    },
  };
}
