// Compresses standard input with miniz_oxide, the default of Rust's flate2, into a gzip file.
use std::io::{self, Read, Write};

const GZIP_HEADER: [u8; 10] = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 255];

fn crc32(bytes: &[u8]) -> u32 {
    let step = |crc: u32, _| (crc >> 1) ^ (0xedb88320 * (crc & 1));
    !bytes.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step))
}

fn main() -> io::Result<()> {
    let level = std::env::args().nth(2).map_or(6, |level| level.parse().expect("usage: miniz [-level N]"));
    let mut text = Vec::new();
    io::stdin().read_to_end(&mut text)?;
    let mut out = io::stdout();
    out.write_all(&GZIP_HEADER)?;
    out.write_all(&miniz_oxide::deflate::compress_to_vec(&text, level))?;
    out.write_all(&crc32(&text).to_le_bytes())?;
    out.write_all(&(text.len() as u32).to_le_bytes())?;
    out.flush()
}
