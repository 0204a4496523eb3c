const MAGIC_BYTES = 8;
/** DEX_FILE_MAGIC. Version 041 is a container of several files, whose offsets count from its start. */
const MAGIC = /^dex\n0(3[5-9]|40)\0$/;

export function startsLikeDex(head: Uint8Array): boolean {
  return head[0] === "d".charCodeAt(0) && MAGIC.test(String.fromCharCode(...head.subarray(0, MAGIC_BYTES)));
}
