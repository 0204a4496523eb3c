// bzip2's CRC-32 has zlib's polynomial, but takes the highest bit first.

const POLYNOMIAL: u32 = 0x04c11db7;
const SLICES = 8;
/** Slice n has the CRC of each byte with n zeros after it. */
const TABLE = memory.data(4 * 256 * SLICES);

export function fillCrcTable(): void {
  for (let byte = 0; byte < 256; byte++) {
    let crc: u32 = byte << 24;
    for (let slice = 0; slice < SLICES; slice++) {
      for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc >>> 31 ? POLYNOMIAL : 0);
      store<u32>(TABLE + 4 * (256 * slice + byte), crc);
    }
  }
}

/** Goes on from the CRC of the bytes before, which is 0 for none. */
export function updateCrc(crc: u32, at: usize, end: usize): u32 {
  crc = ~crc;
  for (; at + SLICES <= end; at += SLICES) crc = wordCrc(load<u32>(at, 4), 0) ^ wordCrc(load<u32>(at) ^ bswap(crc), 4);
  for (; at < end; at++) crc = (crc << 8) ^ byteCrc((crc >>> 24) ^ load<u8>(at), 0);
  return ~crc;
}

// @inline
function wordCrc(word: u32, zeros: i32): u32 {
  return byteCrc(word & 255, zeros + 3) ^ byteCrc((word >>> 8) & 255, zeros + 2) ^
    byteCrc((word >>> 16) & 255, zeros + 1) ^ byteCrc(word >>> 24, zeros);
}

// @inline
function byteCrc(byte: u32, zeros: i32): u32 {
  return load<u32>(TABLE + 1024 * zeros + 4 * byte);
}
