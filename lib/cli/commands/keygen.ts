import { ascii } from "../../base/bytes.ts";
import { Disposables } from "../../base/disposables.ts";
import { DeltapuffError, invalidArgument } from "../../base/errors.ts";
import { host } from "../../host/host.ts";
import { failedWith, ioError, tryIo, writeAll } from "../../io/files.ts";
import { generateKeyPair } from "../../release/keys.ts";
import type { Command } from "../common/command.ts";

const OWNER_ONLY = 0o600;

export const command: Command = {
  operands: ["PRIVATE", "PUBLIC"],
  description:
    "Makes an Ed25519 key pair in PEM: PRIVATE for publish --sign-key, and PUBLIC for update --public-key.\n" +
    "It replaces no file. - is standard output.",
  flags: {},
  async run({ operands: [privatePath, publicPath], print, summarize }) {
    if (privatePath === publicPath) throw invalidArgument("the two keys need two files");
    const { privateKey, publicKey } = await generateKeyPair();
    const keys = [{ path: privatePath, text: privateKey, mode: OWNER_ONLY }, { path: publicPath, text: publicKey }];
    // Half a pair is of no use, and would be in the way of the next try.
    using undo = new Disposables();
    for (const { path, text, mode } of keys) if (path !== "-") writeNew(path, text, mode, undo);
    for (const { path, text } of keys) if (path === "-") print(text.trimEnd());
    undo.move();
    summarize("keep the private key secret, and give the public one to the clients");
  },
};

function writeNew(path: string, text: string, mode: number | undefined, undo: Disposables): void {
  try {
    const file = host.files.open(path, { write: true, createNew: true, mode });
    undo.defer(() => tryIo("remove", path, () => host.files.remove(path)));
    using _closing = { [Symbol.dispose]: () => file.close() };
    writeAll(file, ascii(text));
    file.sync();
  } catch (error) {
    if (failedWith(error, "EEXIST")) throw new DeltapuffError("exists", `${path} exists, and a key replaces no file`);
    throw ioError("write", path, error);
  }
}
