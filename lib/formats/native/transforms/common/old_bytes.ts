import type { ParsedStream } from "../../../../deflate/inflate/parsed_stream.ts";
import { JoinedSource, type Source } from "../../../../io/source.ts";

/** An unchanged stream that new content draws on. It stays compressed in its layer, and its text goes after the last. */
export interface Lender {
  offset: number;
  /** For reports. */
  name?: string;
  /** Set once it is inflated. */
  text?: ParsedStream;
}

/** The old bytes that controls address: the deepest layer, then the lenders' texts. */
export function joinOldBytes(deepest: Source, lenders: Lender[]): Source {
  const joined = new JoinedSource().append(deepest);
  for (const { text } of lenders) joined.append(text!);
  return lenders.length > 0 ? joined : deepest;
}
