"""The section "Items": folds a layer into the one above."""
import zlib

import dex
import zip_masks as zips
from buffers import Reader, Traced, big32, little, require

RAW, STREAM, ZIP_ENTRY, ZIP_DIRECTORY, ZIP_END, PNG_CHUNKS = range(6)
DEX = 7
STARTS_ARCHIVE = 0x80


def fold(layer, rebuilder):
    folder = Folder(layer, rebuilder)
    by_tag = {RAW: folder.raw, STREAM: folder.stream, ZIP_ENTRY: folder.zip_entry, ZIP_DIRECTORY: folder.zip_directory,
              ZIP_END: folder.zip_end, PNG_CHUNKS: folder.png_chunks, DEX: folder.dex}
    while folder.reader.left():
        tag = folder.reader.u8()
        require(tag in by_tag, "item tag")
        by_tag[tag](Reader(folder.reader.take(folder.reader.varint())))
    return folder.out


class Folder:
    def __init__(self, layer, rebuilder):
        self.layer, self.rebuilder, self.reader, self.out = layer, rebuilder, Reader(layer.data), Traced()
        self.masks, self.shift, self.centrals, self.next_central = None, 0, [], 0

    def body(self, length):
        """The next bytes, and their origins."""
        start = self.reader.at
        return self.reader.take(length), self.layer.marks_in(start, start + length)

    def deflated_body(self, length):
        """The next bytes, and their deflate stream."""
        start = self.reader.at
        return self.reader.take(length), self.rebuilder.stream(start, start + length)

    def raw(self, frame):
        length = frame.varint()
        require(length > 0, "raw item")
        self.out.add(*self.body(length))

    def stream(self, frame):
        trailer = frame.u8()
        require(trailer <= 2, "trailer")
        text, data = self.deflated_body(frame.varint())
        self.out.add(data)
        if trailer == 1:
            self.out.add(little(zlib.crc32(text), 4) + little(len(text) % 2**32, 4))
        elif trailer == 2:
            self.out.add(big32(zlib.adler32(text)))

    def zip_entry(self, frame):
        flags, length = frame.u8(), frame.varint()
        mode, shape = flags & 3, flags >> 2 & 31
        if flags & STARTS_ARCHIVE:
            self.masks, self.centrals, self.next_central = zips.Masks(is_masking=False), [], 0
            self.shift = len(self.out.data) - frame.varint()
        require(self.masks and shape <= 4, "zip entry")
        local = bytearray(zips.LOCAL + frame.take(26))
        local += frame.take(zips.local_length(local) - 30)
        central = bytearray(zips.CENTRAL + frame.rest())
        if mode in (zips.SMALL_DEFLATED, zips.LARGE_DEFLATED):
            (body, data), marks = self.deflated_body(length), []
        else:
            body, marks = self.body(length)
            data = body
        self.masks.convert(local, central, mode, zlib.crc32(body), len(data), length, len(self.out.data) - self.shift)
        self.centrals.append(central)
        self.out.add(local)
        self.out.add(data, marks)
        self.out.add(zips.descriptor(shape, central))

    def zip_directory(self, frame):
        first, count = self.next_central + frame.zigzag(), frame.varint()
        self.next_central = first + count if count else len(self.centrals)
        require(0 <= first < self.next_central <= len(self.centrals), "zip directory")
        self.out.add(b"".join(self.centrals[first:self.next_central]))

    def zip_end(self, frame):
        require(self.masks, "zip end")
        record = bytearray(frame.take(22))
        zips.xor_end_record(record, self.centrals, len(self.out.data) - self.shift)
        self.out.add(record)

    def dex(self, frame):
        opened, start, _ = self.reader.take(frame.varint()), frame.varint(), frame.varint()
        data = dex.close_dex(opened, start, frame.take(frame.varint()))
        closed_old = len(self.rebuilder.old_bytes.data)
        self.out.add(data, [(*origin[:3], closed_old + origin[3]) for origin in dex.read_origins(frame)])

    def png_chunks(self, frame):
        kind, sequence = frame.take(4), frame.varint()
        require(frame.left(), "PNG item")
        while frame.left():
            count, length = frame.varint(), frame.varint()
            require(count > 0, "PNG item")
            for _ in range(count):
                number = big32(sequence) if kind == b"fdAT" else b""
                data, marks = self.body(length)
                self.out.add(big32(len(number) + length) + kind + number)
                self.out.add(data, marks)
                self.out.add(big32(zlib.crc32(kind + number + data)))
                sequence += 1
