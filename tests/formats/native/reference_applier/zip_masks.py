"""The section "Zip entries": masking and unmasking headers."""
from buffers import little, require, uint

OPAQUE, SMALL_STORED, SMALL_DEFLATED, LARGE_DEFLATED = range(4)
SMALL_BYTES = 512 * 1024
LOCAL, CENTRAL, END, DESCRIPTOR = b"PK\3\4", b"PK\1\2", b"PK\5\6", b"PK\7\x08"
WIDE = 0xFFFFFFFF


def xor(target, at, data):
    for index, byte in enumerate(data):
        target[at + index] ^= byte


def local_length(data, at=0):
    return 30 + uint(data, at + 26, 2) + uint(data, at + 28, 2)


def central_length(data, at=0):
    return 46 + sum(uint(data, at + field, 2) for field in (28, 30, 32))


def central_extra(central):
    start = 46 + uint(central, 28, 2)
    return start, start + uint(central, 30, 2)


def zip64_block(central):
    """The range of the block's data, which is empty if there is none."""
    at, end = central_extra(central)
    while at + 4 <= end and (block_end := at + 4 + uint(central, at + 2, 2)) <= end:
        if uint(central, at, 2) == 1:
            return at + 4, block_end
        at = block_end
    return 0, 0


def descriptor(shape, central):
    if shape == 0:
        return b""
    sizes = b"".join(little(uint(central, at, 4), 8 if shape > 2 else 4) for at in (20, 24))
    return (DESCRIPTOR if shape in (2, 4) else b"") + central[16:20] + sizes


def xor_end_record(record, centrals, offset):
    size = sum(map(len, centrals))
    fields = 2 * little(min(len(centrals), 65535), 2) + little(size & WIDE, 4)
    xor(record, 8, fields + little(max(0, min(offset - size, WIDE)), 4))


class Masks:
    """The state of one archive."""

    def __init__(self, is_masking):
        self.is_masking = is_masking
        self.previous = {"time": bytes(4), "local": b"", "central": b""}

    def chain(self, name, header, start, end):
        before = header[start:end]
        if len(before) == len(self.previous[name]):
            xor(header, start, self.previous[name])
        self.previous[name] = before if self.is_masking else header[start:end]

    def convert(self, local, central, mode, crc, data_bytes, body_bytes, offset):
        """Masks or unmasks the two headers in place."""
        name_end = 30 + uint(local, 26, 2)

        def local_chains():
            self.chain("time", local, 10, 14)
            self.chain("local", local, name_end, len(local))

        def facts():
            is_small = mode in (SMALL_STORED, SMALL_DEFLATED)
            given = {16: crc * is_small, 20: data_bytes * (mode != LARGE_DEFLATED), 24: body_bytes * (mode != OPAQUE)}
            for at, value in [*given.items(), (42, offset)]:
                xor(central, at, little(min(value, WIDE), 4))

        def sums():
            if not local[6] & 8:
                xor(local, 14, central[16:28])

        def mirrored():
            xor(central, 6, local[4:14])
            xor(central, 28, local[26:28])

        def name():
            require(central_length(central) == len(central), "central record")
            xor(central, 46, local[30:name_end][:uint(central, 28, 2)])

        def central_chain():
            self.chain("central", central, *central_extra(central))

        def wide_offset():
            if uint(central, 42, 4) == WIDE:
                at, end = zip64_block(central)
                at += 8 * sum(uint(central, field, 4) == WIDE for field in (20, 24))
                if at + 8 <= end:
                    xor(central, at, little(offset, 8))

        steps = [local_chains, facts, sums, mirrored, name, central_chain, wide_offset]
        for step in reversed(steps) if self.is_masking else steps:
            step()
