// The command line of Android's puffin, so that its scripts run unchanged.
import { makePatch } from "../../api/diff.ts";
import type { DiffOptions } from "../../api/options.ts";
import { endOf, type Range } from "../../base/bytes.ts";
import { checkChoice, corrupt, invalidArgument, messageOf } from "../../base/errors.ts";
import { locateStreamAt } from "../../containers/locate.ts";
import { bitRangesOf, formatRanges, parseRanges, puffRangesOf } from "../../deflate/puff/extents_text.ts";
import { type BitExtent, pairExtents, type PuffLayout } from "../../deflate/puff/layout.ts";
import { applyPatch } from "../../formats/puffin/apply.ts";
import type { PuffinDiffOptions } from "../../formats/puffin/diff.ts";
import { readPuffinHeader } from "../../formats/puffin/header.ts";
import { huffWhole, puffWhole } from "../../formats/puffin/puff_whole.ts";
import { host } from "../../host/host.ts";
import { tryIo } from "../../io/files.ts";
import { copyToSink } from "../../io/sink.ts";
import { chunksOf, JoinedSource, SliceSource, type Source } from "../../io/source.ts";
import { StreamReader } from "../../io/stream_reader.ts";
import { WritableFile } from "../../io/writable_file.ts";
import type { Job } from "../../pool/job.ts";
import type { Command, Flag, Invocation } from "../common/command.ts";
import { checkNotOverwriting, checkNotTerminal, RUN_FLAGS, runOptions } from "../common/flags.ts";
import { blaming, Session } from "../common/puff_session.ts";
import { integerFlag } from "../common/values.ts";
import { nameTheFile, UNCHECKED } from "./apply.ts";

type Side = "src" | "dst";
/** Lists that an operation worked out, by the name of their flag. */
type Findings = Record<string, Range[]>;

const FILE_TYPES = ["deflate", "zlib", "gzip", "gz", "tgz", "zip", "apk", "jar", "raw"];
const LISTS: Record<string, string> = {
  deflates_byte: "whole deflate streams, in bytes",
  deflates_bit: "deflate blocks, in bits",
  puffs: "puffs, in bytes",
  extents: "the byte ranges that make up the file",
};
const LIST_FLAGS = Object.entries(LISTS).flatMap(([name, help]) =>
  ["src", "dst"].map((side): [string, Flag] => [`${side}_${name}`, { value: "OFFSET:LENGTH,...", help }])
);

const OPERATIONS: Record<string, (line: Invocation, session: Session) => Promise<Findings>> = {
  async puff(line, session) {
    const output = session.output(required(line, "dst_file"));
    const file = await fileOf(line, "src", session);
    const job = session.job(file.size);
    const layout = await blaming(required(line, "src_file"), async () => {
      return puffWhole(file, output, job, await dictatedExtents(line, "src", file, job));
    });
    return findingsOf(layout, "src_deflates_bit", "dst_puffs");
  },

  async huff(line, session) {
    const output = session.output(required(line, "dst_file"));
    const puffed = await fileOf(line, "src", session);
    const deflates = listOf(line, "dst_deflates_bit");
    const puffs = listOf(line, "src_puffs");
    if (deflates.length !== puffs.length) {
      throw invalidArgument("--dst_deflates_bit and --src_puffs must be equally long");
    }
    const job = session.job(puffed.size);
    await blaming(required(line, "src_file"), () => huffWhole(puffed, pairExtents(deflates, puffs), output, job));
    return {};
  },

  async puffhuff(line, session) {
    const output = session.output(required(line, "dst_file"));
    const file = await fileOf(line, "src", session);
    const job = session.job(file.size);
    const puffed = session.scratch.spool();
    const layout = await blaming(required(line, "src_file"), async () => {
      const { extents } = await puffWhole(file, puffed, job, await dictatedExtents(line, "src", file, job));
      return huffWhole(puffed, extents, output, job);
    });
    return {
      ...findingsOf(layout, "src_deflates_bit", "dst_puffs"),
      ...findingsOf(layout, "dst_deflates_bit", "src_puffs"),
    };
  },

  async puffdiff(line, session) {
    const algorithm = checkChoice("--patch_algorithm", line.text("patch_algorithm") ?? "0", ["0", "1"]);
    const patchPath = required(line, "patch_file");
    checkNotOverwriting(patchPath, required(line, "src_file"), required(line, "dst_file"));
    checkNotTerminal(patchPath);
    const output = session.output(patchPath);
    const oldFile = await fileOf(line, "src", session);
    const newFile = await fileOf(line, "dst", session);
    // A job for no bytes starts no workers. makePatch starts its own.
    const job = session.job(0);
    const options: DiffOptions & PuffinDiffOptions = {
      ...runOptions(line),
      format: "puffin",
      patchAlgorithm: algorithm === "1" ? "zucchini" : "bsdiff",
      oldExtents: await blaming(required(line, "src_file"), () => dictatedExtents(line, "src", oldFile, job)),
      newExtents: await blaming(required(line, "dst_file"), () => dictatedExtents(line, "dst", newFile, job)),
    };
    const patch = await makePatch(oldFile, newFile, session.scratch, options);
    await copyToSink(patch, output);
    if (!line.has("verbose")) return {};
    line.summarize(`patch_size: ${patch.size}`);
    const { oldLayout, newLayout } = await readPuffinHeader(StreamReader.of(patch, "the patch"), job.limits);
    return {
      ...findingsOf(oldLayout, "src_deflates_bit", "src_puffs"),
      ...findingsOf(newLayout, "dst_deflates_bit", "dst_puffs"),
    };
  },

  async puffpatch(line, session) {
    const [oldPath, patchPath, newPath] = ["src_file", "patch_file", "dst_file"].map((flag) => required(line, flag));
    checkNotOverwriting(newPath, patchPath);
    const ranges = listOf(line, "dst_extents");
    if (ranges.length > 0 && newPath === "-") throw invalidArgument("--dst_extents needs a file to write into, not -");
    const spool = ranges.length > 0 ? session.scratch.spool() : undefined;
    const sink = spool ?? session.output(newPath);
    const oldFile = await fileOf(line, "src", session);
    const patch = session.patch(patchPath);
    await applyPatch({ oldFile, patch, sink, job: session.job(oldFile.size) }, integerFlag(line, "cache_size"))
      .catch((error) => Promise.reject(nameTheFile(error, oldPath, patchPath)));
    if (spool) scatter(spool, newPath, ranges);
    line.summarize(`${newPath}: ${UNCHECKED}`);
    return {};
  },
};

export const command: Command = {
  operands: [],
  description: "Takes the flags of Android's puffin. Extents that are not given are found by the file's content.",
  flags: {
    operation: { value: "OPERATION", help: Object.keys(OPERATIONS).join(", ") },
    src_file: { value: "FILE", help: "the input; for puffdiff and puffpatch, the old file" },
    dst_file: { value: "FILE", help: "the output; for puffdiff, the new file" },
    patch_file: { value: "FILE", help: "what puffdiff writes and puffpatch reads" },
    src_file_type: { value: "TYPE", help: "deflate, zlib, gzip, zip, or raw to puff nothing" },
    dst_file_type: { value: "TYPE", help: "the same for the new file" },
    ...Object.fromEntries(LIST_FLAGS),
    cache_size: { value: "BYTES", help: "for puffpatch: how much of the old file to keep puffed" },
    patch_algorithm: { value: "N", help: "for puffdiff: 0, bsdiff (default), or 1, Zucchini" },
    verbose: { help: "print the extents to standard error" },
    noverbose: { help: "do not (the default)" },
    ...RUN_FLAGS,
  },
  async run(line) {
    const operation = checkChoice("--operation", required(line, "operation"), Object.keys(OPERATIONS));
    const given = Object.fromEntries(LIST_FLAGS.map(([flag]) => [flag, listOf(line, flag)]));
    using session = new Session(line, operation === "huff" || operation === "puffpatch" ? "apply" : "diff");
    const lists = { ...given, ...await OPERATIONS[operation](line, session) };
    await session.commit();
    if (!line.has("verbose")) return;
    for (const [flag, ranges] of Object.entries(lists)) {
      line.summarize(`${flag}: ${formatRanges(ranges)}${ranges.length > 0 ? "," : ""}`);
    }
  },
};

function required(line: Invocation, flag: string): string {
  const text = line.text(flag);
  if (!text) throw invalidArgument(`missing --${flag}`);
  return text;
}

function listOf(line: Invocation, flag: string): Range[] {
  try {
    return parseRanges(line.text(flag) ?? "", `--${flag}`);
  } catch (error) {
    throw invalidArgument(messageOf(error));
  }
}

function findingsOf({ extents }: PuffLayout, deflatesFlag: string, puffsFlag: string): Findings {
  return { [deflatesFlag]: bitRangesOf(extents), [puffsFlag]: puffRangesOf(extents) };
}

async function fileOf(line: Invocation, side: Side, session: Session): Promise<Source> {
  const file = await session.source(required(line, `${side}_file`));
  const ranges = listOf(line, `${side}_extents`);
  checkRanges(ranges, file, `${side}_extents`);
  if (ranges.length === 0) return file;
  const joined = new JoinedSource();
  for (const { offset, length } of ranges) joined.append(file, offset, length);
  return joined;
}

function checkRanges(ranges: Range[], file: Source, flag: string): void {
  if (ranges.some((range) => endOf(range) > file.size)) {
    throw invalidArgument(`--${flag} runs past the end of the file`);
  }
}

/**
 * Undefined where the file's content is to decide. Two types are not told by content, and Puffin also takes them from
 * the extension: `raw`, which has no streams, and `deflate`, which may have bytes after its stream.
 */
async function dictatedExtents(line: Invocation, side: Side, file: Source, job: Job): Promise<BitExtent[] | undefined> {
  const stated = line.text(`${side}_file_type`);
  const type = stated
    ? checkChoice(`--${side}_file_type`, stated, FILE_TYPES)
    : /\.(\w+)$/.exec(required(line, `${side}_file`))?.[1];
  const blocks = listOf(line, `${side}_deflates_bit`);
  const streams = listOf(line, `${side}_deflates_byte`);
  if (blocks.length > 0) return blocks.map(({ offset, length }) => ({ bitOffset: offset, bitLength: length }));
  if (streams.length === 0 && type === "deflate") {
    return (await locateStreamAt(file, { offset: 0, length: file.size }, "raw", job))?.blocks;
  }
  if (streams.length === 0 && type !== "raw") return undefined;
  checkRanges(streams, file, `${side}_deflates_byte`);
  const extents: BitExtent[][] = [];
  for (const range of streams) {
    const stream = await locateStreamAt(file, range, "raw", job);
    if (!stream) throw corrupt(`there is no whole deflate stream at ${formatRanges([range])}`);
    extents.push(stream.blocks);
  }
  return extents.flat();
}

/** Writes a finished result into ranges of a file, such as a disk image, and leaves the rest of that file alone. */
function scatter(result: Source, path: string, ranges: Range[]): void {
  const room = ranges.reduce((sum, range) => sum + range.length, 0);
  if (room < result.size) throw invalidArgument(`--dst_extents hold ${room} bytes, but the result has ${result.size}`);
  using file = new WritableFile(
    tryIo("write", path, () => host.files.open(path, { write: true, create: true })),
    path,
    0,
  );
  let done = 0;
  for (const range of ranges) {
    let { offset } = range;
    for (const chunk of chunksOf(new SliceSource(result, done, Math.min(range.length, result.size - done)))) {
      file.writeAt(offset, chunk);
      offset += chunk.length;
      done += chunk.length;
    }
  }
}
