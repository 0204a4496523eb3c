// Damaged deflate streams and containers. diff takes any bytes, so here almost nothing may be refused.
import { inflateRawSync } from "node:zlib";
import { FORMAT_NAMES } from "../../lib/api/appliers.ts";
import { inspect } from "../../lib/api/inspect.ts";
import { concat } from "../../lib/base/bytes.ts";
import { DEFAULT_LIMITS } from "../../lib/base/limits.ts";
import { Inflater } from "../../lib/deflate/inflate/inflater.ts";
import { MemorySource } from "../../lib/io/source.ts";
import { EFFORTS } from "../../lib/pool/job.ts";
import { readZipDirectory } from "../../lib/zip/reader.ts";
import { apply, diff, divine, explain, huff, puff } from "../../mod.ts";
import { buildGzip } from "../support/archives.ts";
import { assert, assertBytes } from "../support/assert.ts";
import { randomLegalStream } from "../support/deflate_assembler.ts";
import { deflateSomehow } from "../support/interop.ts";
import type { Random } from "../support/random.ts";
import { stockZlib } from "../support/stock_zlib.ts";
import { mutate } from "./mutate.ts";
import { type Container, CONTAINERS, Sample } from "./samples.ts";
import { type Case, OPTIONS, type Target, unlessRefused } from "./target.ts";

export function deflateTarget(random: Random): Case {
  const valid = random.below(2) === 0
    ? randomLegalStream(random, { maxTokens: 60, length258As284: true }).stream
    : deflateSomehow(random, random.text(random.below(3000)));
  return async (random) => {
    const stream = mutate(random, valid);
    const text = await unlessRefused(() => inflate(stream));
    const expected = inflateWithZlib(stream);
    if (expected) assertBytes(text ?? assert.fail("zlib takes a stream that we refuse"), expected, "the texts");
    assertBytes(await huff(await puff(stream, OPTIONS), OPTIONS), stream, "the huffed streams");
    const settings = await divine(stream);
    if (settings?.wrapped === false) assertBytes(stockZlib(text!, settings), stream, "the divined streams");
    if (!text) return false;
    // With a right trailer, so that the stream is predicted and not carried as it is.
    const [before, after] = [valid, stream].map((compressed) => buildGzip(text, { compressed }));
    assertBytes(await apply(before, await diff(before, after, { ...OPTIONS, verify: false }), OPTIONS), after);
    return true;
  };
}

function inflate(stream: Uint8Array): Uint8Array {
  const inflater = new Inflater(new MemorySource(stream));
  const pieces: Uint8Array[] = [];
  while (!inflater.isDone) pieces.push(inflater.next().plain);
  return concat(pieces);
}

function inflateWithZlib(stream: Uint8Array): Uint8Array | undefined {
  try {
    return inflateRawSync(stream);
  } catch {
    return undefined;
  }
}

/** Without a container, any of them with others nested in it. */
export function containerTarget(container?: Container): Target {
  return (random) => {
    const outermost = container ?? random.pick(CONTAINERS);
    const sample = new Sample(random, outermost, container ? Number(container === "tar") : 2);
    return async (random) => {
      const damaged = sample.damaged(random);
      const other = random.pick([sample.before, sample.after, sample.damaged(random)]);
      const [before, after] = random.below(3) === 0 ? [damaged, other] : [other, damaged];
      const format = random.pick(["native", "native", ...FORMAT_NAMES] as const);
      const options = { ...OPTIONS, format, effort: random.pick(EFFORTS), verify: false };
      await inspect(damaged, OPTIONS);
      if (format === "file-by-file" && !(await isZip(before) && await isZip(after))) {
        return await unlessRefused(() => diff(before, after, { ...options, verify: true })) !== undefined;
      }
      const patch = await diff(before, after, options);
      assertBytes(await apply(before, patch, OPTIONS), after, `the results of a ${format} patch`);
      if (random.below(4) === 0) {
        const { entries } = await explain(before, after, { ...options, compress: false });
        assert.equal(entries.reduce((sum, { patchBytes }) => sum + patchBytes, 0), patch.length);
      }
      return true;
    };
  };
}

async function isZip(bytes: Uint8Array): Promise<boolean> {
  return await unlessRefused(() => readZipDirectory(new MemorySource(bytes), DEFAULT_LIMITS)) !== undefined;
}
