import { corrupt } from "../../../../base/errors.ts";
import type { ParsedStream } from "../../../../deflate/inflate/parsed_stream.ts";
import type { Origin } from "../../../../deflate/prediction/hints.ts";
import { JoinedSource, type Source } from "../../../../io/source.ts";
import { Layer } from "./layer.ts";

/** An unchanged stream that new content draws on. It stays compressed in its layer, and its text goes after the last. */
export interface Lender {
  offset: number;
  /** For reports. */
  name?: string;
  /** Set once it is inflated. */
  text?: ParsedStream;
}

class OldBytes extends JoinedSource {
  constructor(readonly respelled: Source) {
    super();
  }
}

/** The old bytes that controls address: the deepest layer, then the lenders' texts. */
export function joinOldBytes(deepest: Source, lenders: Lender[]): Source {
  const hasRespelled = deepest instanceof Layer && deepest.respelled.size > 0;
  const joined = (hasRespelled ? new OldBytes(deepest.respelled) : new JoinedSource()).append(deepest);
  for (const { text } of lenders) joined.append(text!);
  return hasRespelled || lenders.length > 0 ? joined : deepest;
}

/** What origins address: the old bytes, then what the deepest layer has spelled anew, as it was. */
export function originSpaceOf(oldBytes: Source): Source {
  return oldBytes instanceof OldBytes ? new JoinedSource().append(oldBytes).append(oldBytes.respelled) : oldBytes;
}

/** Takes the origins that an item states to that space. */
export function placeStatedOrigins(origins: Origin[], oldBytes: Source): Origin[] {
  const respelledBytes = oldBytes instanceof OldBytes ? oldBytes.respelled.size : 0;
  return origins.map((origin) => {
    if (origin.oldOffset < 0 || origin.oldOffset + origin.length > respelledBytes) {
      throw corrupt("an item of the patch has an origin outside the old file");
    }
    return { ...origin, oldOffset: oldBytes.size + origin.oldOffset };
  });
}
