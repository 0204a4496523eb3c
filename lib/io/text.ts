/**
 * The lines of a text file that starts with ASCII, as any editor saves it: in UTF-8 or UTF-16, with or without a
 * byte-order mark, and with any line ends.
 */
export function linesOf(bytes: Uint8Array): string[] {
  return new TextDecoder(encodingOf(bytes)).decode(bytes).split(/\r\n?|\n/);
}

function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xff || second === 0) return "utf-16le";
  return first === 0xfe || first === 0 ? "utf-16be" : "utf-8";
}
