// Regions of every kind laid over bytes that only look like code, which reaches what no compiler emits.
import { concat, NO_BYTES } from "../../../lib/base/bytes.ts";
import { hashBytesFor } from "../../../lib/code/machine/common/page_hashes.ts";
import { type AddressMap, type Image, makeRegion, type Region } from "../../../lib/code/machine/common/region.ts";
import { restore } from "../../../lib/formats/native/references/apply/restore.ts";
import { project, type ReferencePlan } from "../../../lib/formats/native/references/common/project.ts";
import { encodePlan } from "../../../lib/formats/native/references/diff/encode_plan.ts";
import { RecordId } from "../../../lib/formats/native/wire/records.ts";
import { Action } from "../../../lib/formats/native/wire/windows.ts";
import { ByteWriter } from "../../../lib/io/byte_writer.ts";
import { MemorySource, read } from "../../../lib/io/source.ts";
import { RegionKind } from "../../../lib/kernels/wire/machine.ts";
import { openJob, openScratch } from "../../../lib/pool/job.ts";
import { codedWindow, identityOf, putTogether } from "../../fuzz/native_patch.ts";
import type { Random } from "../../support/random.ts";

const ORDER = [
  RegionKind.Data,
  RegionKind.X86,
  RegionKind.Arm64,
  RegionKind.Frames,
  RegionKind.Table,
  RegionKind.GoFunctions,
  RegionKind.Wasm,
];

/** A job for calling the internals. */
export function openTestJob(memoryBytes = 2 ** 28) {
  return openJob({}, { scratch: openScratch(memoryBytes), memoryBytes, jobs: 1, inputBytes: 0 });
}

/** One item's worth of bytes. `near` gives an address in the image, and `first` is that of its first region. */
function noiseFor(kind: RegionKind, random: Random, out: ByteWriter, here: number, first: number, near: () => number) {
  const any = () => random.below(2 ** 32);
  const word = () => random.pick([any, near, () => near() - here, () => random.below(3) - 1])() >>> 0;
  const words = (count: number) => Array.from({ length: count }, () => out.u32(word()));
  if (kind === RegionKind.X86) {
    const vex = [0xc4, random.below(256), 0];
    const prefix = random.pick([[], [], [0x0f], [0x66], [0x48], vex, [0x66, 0xf2, 0x2e, 0x67]]);
    if (random.below(8) === 0) {
      out.u16(0x058d).u32((first + 4 * random.below(256) - here - 6) >>> 0);
    } else {
      const opcode = random.below(256);
      const operand = random.pick([[], [5], [4, 0x25], [0x85]]);
      out.bytes(Uint8Array.of(...prefix, opcode, ...operand)).u32(word());
    }
  } else if (kind === RegionKind.Arm64) {
    const registers = random.pick([1, 20]) << 5 | random.pick([1, 20, 3, 3]);
    const opcode = random.pick([0x90000000, 0x91000000, 0x39000000 | any() & 0xc4c00000, any() & 0xff000000]);
    out.u32((random.below(3) === 0 ? any() : opcode | random.below(2 ** random.below(13)) << 10 | registers) >>> 0);
  } else if (kind === RegionKind.Frames) {
    const count = random.below(6);
    out.u32(4 * count + 4).u32(random.pick([0, here + 4, any()]) >>> 0);
    for (let left = count; left > 0; left--) out.u32(random.pick([word(), 4 | any() << 8]) >>> 0);
  } else if (kind === RegionKind.GoFunctions) {
    const [tables, data] = [random.below(3), random.below(3)];
    words(7);
    out.u32(tables).u64(0).u32(data << 24);
    words(tables + data + (tables + data + 1) % 2);
  } else if (kind === RegionKind.Wasm) {
    const body = new ByteWriter().u8(random.below(2));
    for (let left = random.below(20); left > 0; left--) {
      body.u8(random.pick([0x10, 0x41, random.below(256), random.below(256)])).varint(random.pick([word(), 0x10, 2]));
    }
    out.varint(body.length).bytes(body.view());
  } else out.u32(word()).u32(random.pick([word(), 1, 0x80000]));
}

function someMap(random: Random, near: () => number): AddressMap {
  const rounded = () => (near() & -(4 ** random.below(7))) >>> 0;
  const starts = Uint32Array.from(new Set([...Array.from({ length: 40 }, rounded), random.below(2 ** 32)])).sort();
  const shifts = Int32Array.from(starts, () => (random.below(2) * 2 - 1) * random.below(2 ** random.below(33)));
  return { starts, shifts };
}

/** `regionBytes` is about the length of each region. */
export function noiseImage(random: Random, regionBytes: number): { bytes: Uint8Array; image: Image } {
  const spanBytes = ORDER.length * regionBytes;
  const first = random.pick([0, 2 ** 31 - 4096, 2 ** 32 - 4096, 8 * random.below(2 ** 29)]);
  const near = () => (first + random.below(spanBytes)) >>> 0;
  const out = new ByteWriter();
  const regions: Region[] = [];
  for (const kind of ORDER) {
    const offset = out.length;
    while (out.length < offset + regionBytes) noiseFor(kind, random, out, first + out.length, first, near);
    const place = {
      offset,
      length: out.length - offset - random.below(2) * random.below(9),
      address: (first + offset) >>> 0,
    };
    regions.push(makeRegion(kind, place, {
      targetStart: near(),
      targetBytes: spanBytes / 2 >>> 0,
      codeStart: 0,
      codeBytes: 2 ** 31 + 2 ** 30,
      base: random.below(4096),
      offsetStart: first,
      offsetBytes: spanBytes,
      columns: 1 + random.below(8),
      mappedColumns: random.below(256) | 1,
      lags: random.below(2 ** 32),
      names: near(),
      pcTables: random.below(4096),
      funcData: random.below(4096),
    }));
  }
  const hashed = { pageBits: 12 + random.below(2), hashedBytes: out.length - 9, hashedGap: 4 };
  const hashes = { offset: out.length, length: hashBytesFor(hashed.hashedBytes, hashed.pageBits), address: 0 };
  regions.push(makeRegion(RegionKind.PageHashes, hashes, hashed));
  return {
    bytes: concat([out.view(), random.bytes(hashes.length + 3)]),
    image: { regions, map: someMap(random, near) },
  };
}

export async function restored(
  projected: Uint8Array,
  regions: Region[],
  chunkBytes: () => number,
): Promise<Uint8Array> {
  async function* chunks() {
    for (let rest = projected.slice(); rest.length > 0;) {
      const chunk = rest.subarray(0, chunkBytes());
      rest = rest.subarray(chunk.length);
      yield chunk;
    }
  }
  return concat(await Array.fromAsync(restore(chunks(), regions), (piece) => piece.slice()));
}

/** A patch that projects the old file as `plan` says, copies it whole, and restores that. */
export function patchOfPlan(
  before: Uint8Array,
  plan: ReferencePlan | Uint8Array,
  after: Uint8Array,
): Promise<Uint8Array> {
  const header = { revision: 2, old: identityOf(before), new: identityOf(after), layerCount: 0 };
  const records = [
    { id: RecordId.Recipe, payload: NO_BYTES },
    { id: RecordId.References, payload: plan instanceof Uint8Array ? plan : encodePlan(plan) },
    codedWindow(Float64Array.of(Action.Copy, before.length, 0), [0, 0, 10], NO_BYTES),
  ];
  return putTogether({ header, records });
}

export async function noiseCase(random: Random, regionBytes: number) {
  const { bytes: before, image } = noiseImage(random, regionBytes);
  using job = openTestJob();
  const projected = read(await project(new MemorySource(before), [image], job), 0, before.length);
  // Restoring at other addresses keeps it from just undoing the projection.
  const newRegions = image.regions.map((region) => ({ ...region, address: (region.address + 0x12344) >>> 0 }));
  const after = await restored(projected, newRegions, () => Infinity);
  const plan = { images: [image], newRegions };
  return { before, after, plan, patch: await patchOfPlan(before, plan, after) };
}
