// Takes a native patch apart, and puts one together with right checksums whatever its parts say.
import { CONTROL_FIELDS, type Controls, encodeControls } from "../../lib/formats/native/coders/common/controls.ts";
import { type FileIdentity, type Header, readHeader } from "../../lib/formats/native/wire/header.ts";
import { RecordId, sealPatch, writeRecord } from "../../lib/formats/native/wire/records.ts";
import { ByteWriter } from "../../lib/io/byte_writer.ts";
import { sha256Of } from "../../lib/io/checksums.ts";
import { Cursor } from "../../lib/io/cursor.ts";
import { MemorySink } from "../../lib/io/sink.ts";
import { MemorySource, read } from "../../lib/io/source.ts";
import { StreamReader } from "../../lib/io/stream_reader.ts";

export interface LooseRecord {
  id: RecordId;
  payload: Uint8Array;
}

export interface LoosePatch {
  header: Header;
  records: LooseRecord[];
}

export function identityOf(bytes: Uint8Array): FileIdentity {
  return { size: bytes.length, sha256: sha256Of(new MemorySource(bytes)) };
}

export async function takeApart(patch: Uint8Array): Promise<LoosePatch> {
  const reader = StreamReader.of(new MemorySource(patch), "the patch");
  const header = await readHeader(reader);
  const body = new Cursor(patch.subarray(reader.offset), "the patch");
  const records: LooseRecord[] = [];
  for (let id; (id = body.u8()) !== RecordId.End;) records.push({ id, payload: body.bytes(body.varint()) });
  return { header, records };
}

export async function putTogether({ header, records }: LoosePatch): Promise<Uint8Array> {
  const sink = new MemorySink();
  for (const { id, payload } of records) await writeRecord(sink, id, payload);
  const patch = sealPatch(header, new MemorySource(sink.bytes()));
  return read(patch, 0, patch.size);
}

/** `shape` is the bytes of context, the bytes to learn from, and the tables' bits. */
export function codedWindow(controls: Controls, shape: number[], text: Uint8Array): LooseRecord {
  const coded = encodeControls(controls);
  const out = new ByteWriter().varint(controls.length / CONTROL_FIELDS);
  out.varint(shape[0]).varint(shape[1]).u8(shape[2]).varint(coded.length).bytes(coded).bytes(text);
  return { id: RecordId.CodedWindow, payload: out.view() };
}
