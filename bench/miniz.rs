// Compresses standard input with miniz_oxide, the default of Rust's flate2, into a raw deflate stream.
use std::io::{self, Read, Write};

fn main() -> io::Result<()> {
    let level = std::env::args().nth(1).map_or(6, |level| level.parse().expect("a level"));
    let mut text = Vec::new();
    io::stdin().read_to_end(&mut text)?;
    io::stdout().write_all(&miniz_oxide::deflate::compress_to_vec(&text, level))
}
