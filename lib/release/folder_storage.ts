import { invalidArgument } from "../base/errors.ts";
import { host } from "../host/host.ts";
import { openForReading, pathText, tryIo } from "../io/files.ts";
import { Inputs } from "../io/input.ts";
import { realPathOf } from "../io/links.ts";
import { openOutput } from "../io/output.ts";
import { lockFolder, unlessMissing } from "../io/shared_folder.ts";
import { checkName, type ReleaseStorage } from "./storage.ts";
import { traitsOf, withTraits } from "./traits.ts";

/** A storage in an existing folder, which any web server can serve as it is. Writers take turns through a file lock. */
export function folderStorage(folder: string | URL): ReleaseStorage {
  const root = pathText(folder) || ".";
  const pathOf = (name: string) => `${root}/${checkName(name)}`;
  const open = (name: string) => unlessMissing(() => openForReading(pathOf(name)).file);
  const read = async (name: string) => (await open(name))?.stream();
  const storage: ReleaseStorage = {
    read,
    async create(name, content, _size, signal) {
      using output = openOutput(pathOf(name), { isDurable: true });
      using inputs = new Inputs(signal);
      for await (const chunk of inputs.reader(content, name).rest()) await output.write(chunk);
      using _lock = await lockFolder(root, signal);
      const existing = await open(name);
      existing?.close();
      if (!existing) await output.commit();
      return !existing;
    },
    async modify(name, change, signal) {
      using _lock = await lockFolder(root, signal);
      const changed = await change(await read(name));
      if (!changed) return;
      using output = openOutput(pathOf(name), { isDurable: true });
      await output.write(changed);
      signal?.throwIfAborted();
      await output.commit();
    },
  };
  return withTraits(storage, { locate: pathOf, folder: root });
}

/**
 * Refuses to let `update` replace a published file: one that the manifest lists, or any file of the storage that a link
 * leads to. A file of the user's own may lie in the folder.
 */
export function checkNotPublished(storage: Pick<ReleaseStorage, "read">, path: string, listedNames: string[]): void {
  const root = traitsOf(storage)?.folder;
  if (root === undefined) return;
  const [realRoot, realPath] = [root, path].map((each) => tryIo("read", each, () => realPathOf(each)));
  if (realRoot === undefined || realPath === undefined) return;
  const isListed = listedNames.some((name) => tryIo("read", name, () => realPathOf(`${root}/${name}`)) === realPath);
  const { isAbsolute, relative, resolve, sep } = host.files.paths();
  const name = relative(realRoot, realPath);
  const isInside = !isAbsolute(name) && name.split(sep)[0] !== "..";
  const isLinked = isInside && resolve(root, name) !== resolve(path) && realPath !== resolve(path);
  if (isListed || isLinked) {
    throw invalidArgument(`${path} is ${name} of the storage, which must not change; update a copy of it`);
  }
}
