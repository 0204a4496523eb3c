"""A plain applier of native patches, which follows docs/native-format.md and shares no code with deltapuff.

Usage: python3 -B apply.py OLD PATCH NEW [OLD PATCH NEW]...

It holds everything in memory and enforces no limits on size, so it is for tests only.
"""
import hashlib
import sys
import zlib
from collections import defaultdict, deque
from pathlib import Path

from buffers import Reader, Traced, require
from corrections import Rebuilder
from fold import fold
from recipe import follow_recipe
from references import References
from windows import decode_window, read_kept_pages

END, RECIPE, CODED_WINDOW, STORED_WINDOW, CORRECTIONS, REPEATING_WINDOW, KEPT_PAGES, LENDERS = range(8)
REFERENCES = 10


def identity(data):
    return len(data), hashlib.sha256(data).digest()


def apply(old, patch):
    reader = Reader(patch)
    require(reader.take(4) == b"DPUF" and reader.u8() in (1, 2), "magic and version")
    old_identity, new_identity = [(reader.varint(), reader.take(32)) for _ in range(2)]
    layer_count = reader.u8()
    require(zlib.crc32(patch[:reader.at]) == reader.uint(4), "header CRC")
    require(identity(old) == old_identity, "old file")

    opening, windows, batches = read_records(reader)
    require(RECIPE in opening, "the recipe")
    old_bytes = follow_recipe(Reader(opening[RECIPE]), Reader(opening.get(LENDERS, b"")), old)
    kept_pages = read_kept_pages(Reader(opening.get(KEPT_PAGES, b"")))
    references = References(opening.get(REFERENCES))
    projected, layer = references.project(old_bytes.data), Traced()
    for kind, payload in windows:
        if kind == STORED_WINDOW:
            require(payload, "stored window")
            layer.add(payload)
        else:
            pages = kept_pages if kind == REPEATING_WINDOW else set()
            decode_window(Reader(payload), projected, layer, pages, references)
    references.restore(layer.data)
    for number in reversed(range(layer_count)):
        rebuilder = Rebuilder(batches[number], layer, old_bytes)
        layer = fold(layer, rebuilder)
        require(rebuilder.segments_left == 0, "no open batch")
    require(not any(batches.values()), "all corrections used")
    require(identity(layer.data) == new_identity, "result")
    return layer.data


def read_records(reader):
    start, opening, windows, batches = reader.at, {}, [], defaultdict(deque)
    while (kind := reader.u8()) != END:
        payload = reader.take(reader.varint())
        if kind in (RECIPE, LENDERS, KEPT_PAGES, REFERENCES):
            require(kind not in opening and (kind == RECIPE or not windows), "a record's place")
            opening[kind] = payload
        elif kind == CORRECTIONS:
            batches[payload[0]].append(payload[1:])
        else:
            require(kind in (CODED_WINDOW, STORED_WINDOW, REPEATING_WINDOW), "record id")
            windows.append((kind, payload))
    require(zlib.crc32(reader.data[start:reader.at]) == reader.uint(4) and not reader.left(), "end of the patch")
    return opening, windows, batches


if __name__ == "__main__":
    paths = [Path(path) for path in sys.argv[1:]]
    for old_path, patch_path, new_path in zip(paths[0::3], paths[1::3], paths[2::3]):
        new_path.write_bytes(apply(old_path.read_bytes(), patch_path.read_bytes()))
