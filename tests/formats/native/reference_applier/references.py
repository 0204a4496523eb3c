"""docs/native-machine-code.md: "The references record" and "Page hashes"."""
import hashlib
from collections import defaultdict

from buffers import require
from coders import U32, NumberRun
from machine_code import ARM64, PAGE_HASHES, TABLE, X86, Rewriter

MAX_BYTES = 512 << 20
PARAMETERS = [
    "targetStart targetBytes",
    "",
    "",
    "targetStart targetBytes base columns mappedColumns lags",
    "targetStart targetBytes codeStart codeBytes base offsetStart offsetBytes",
    "base names pcTables funcData",
    "pageBits hashedBytes hashedGap",
    "targetStart targetBytes base",
]


def end_of(region):
    return region["offset"] + region["length"]


class References:
    """Without a payload it changes nothing."""

    def __init__(self, payload=None):
        self.images, self.new_regions = [], []
        if payload is not None:
            self.run, self.last = NumberRun(payload, 14), defaultdict(int)
            self.end = self.hashes_end = 0
            self.images = [(list(self.regions()), list(self.steps())) for _ in range(self.run.number(0))]
            self.end = self.hashes_end = 0
            self.new_regions = list(self.regions())
        bounds = [(region["offset"], end_of(region)) for regions, _ in self.images for region in regions]
        self.edges = sorted({start for start, _ in bounds} ^ {end for _, end in bounds})

    def changed(self, name):
        self.last[name] = self.last[name] + self.run.signed(4) & U32
        return self.last[name]

    def regions(self):
        for _ in range(self.run.number(0)):
            kind, offset, length = self.run.number(1), self.end + self.run.number(2), self.run.number(3) + 1
            require(kind < len(PARAMETERS) and length <= MAX_BYTES, "region")
            region = {"kind": kind, "offset": offset, "length": length, "address": offset + self.changed("slide")}
            region.update((name, self.changed(name)) for name in PARAMETERS[kind].split())
            require(kind != TABLE or 1 <= region["columns"] <= 8, "columns")
            self.end = offset + length
            if kind == PAGE_HASHES:
                require(12 <= region["pageBits"] <= 16 and region["hashedBytes"] <= MAX_BYTES, "pages")
                pages = pages_of(region)
                require(length == 32 * len(pages) and pages[0][0] >= self.hashes_end, "hashed bytes")
                self.hashes_end = self.end
            yield region

    def steps(self):
        start, recent = -1, [0] * 4
        for _ in range(self.run.number(0)):
            roundness = self.run.symbol(6)
            require(roundness <= 6, "roundness")
            start = (start // 4**roundness + 1 + self.run.number(12 + (roundness + 1) // 2)) * 4**roundness
            way = self.run.symbol(7)
            require(start <= U32 and way <= 3, "step")
            change = self.run.signed(10 if way else 8)
            shift = recent[way] + change
            del recent[way if abs(change) < 4096 else 3]
            recent.insert(0, shift)
            yield start, shift

    def project(self, old):
        projected = bytearray(old)
        for regions, steps in self.images:
            require(regions and end_of(regions[-1]) <= len(old), "old regions")
            rewriter = Rewriter(1, steps, regions[0]["address"], end_of(regions[-1]) - regions[0]["offset"])
            for region in sorted(regions, key=lambda region: region["kind"] not in (X86, ARM64)):
                if region["kind"] == PAGE_HASHES:
                    projected[region["offset"]:end_of(region)] = bytes(region["length"])
                else:
                    rewriter.rewrite(projected, region)
        return projected

    def parts_of_copy(self, start, end):
        """Its parts for origins: start, end, and whether it is exact."""
        cuts = [start, *(edge for edge in self.edges if start < edge < end), end]
        return [(low, high, sum(edge <= low for edge in self.edges) % 2 == 0) for low, high in zip(cuts, cuts[1:])]

    def restore(self, data):
        for region in sorted(self.new_regions, key=lambda region: region["kind"] == PAGE_HASHES):
            require(end_of(region) <= len(data), "new regions")
            if region["kind"] != PAGE_HASHES:
                Rewriter(-1).rewrite(data, region)
                continue
            hashes = b"".join(hashlib.sha256(data[start:end]).digest() for start, end in pages_of(region))
            for at, byte in enumerate(hashes, region["offset"]):
                data[at] ^= byte


def pages_of(region):
    end, size = region["offset"] - region["hashedGap"], 1 << region["pageBits"]
    return [(start, min(start + size, end)) for start in range(end - region["hashedBytes"], end, size)]
