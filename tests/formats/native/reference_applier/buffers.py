"""Reading and writing bytes, and keeping track of where they came from."""
from bisect import bisect_left


def require(condition, what):
    if not condition:
        raise ValueError(f"invalid patch: failed the check of {what}")


def uint(data, at, size):
    return int.from_bytes(data[at:at + size], "little")


def little(value, size):
    return value.to_bytes(size, "little")


def big32(value):
    return value.to_bytes(4, "big")


def varint(value):
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + varint(value >> 7)


def zigzag(value):
    return varint(2 * value if value >= 0 else -2 * value - 1)


def common(text, at, distance, most):
    length = 0
    while length < most and text[at + length] == text[at + length - distance]:
        length += 1
    return length


class Reader:
    def __init__(self, data, at=0):
        self.data, self.at = data, at

    def left(self):
        return len(self.data) - self.at

    def take(self, count):
        require(count <= self.left(), "length")
        self.at += count
        return bytes(self.data[self.at - count:self.at])

    def rest(self):
        return self.take(self.left())

    def uint(self, size):
        return uint(self.take(size), 0, size)

    def u8(self):
        return self.uint(1)

    def varint(self):
        byte = self.u8()
        return byte if byte < 128 else byte - 128 + (self.varint() << 7)

    def zigzag(self):
        value = self.varint()
        return -(value + 1) // 2 if value & 1 else value // 2


class Traced:
    """Bytes with marks (start, end, label, position): that range came from `position` on.

    In a new layer the marks are origins, labelled by exactness. In an old one they are sources, labelled by stream.
    """

    def __init__(self):
        self.data, self.marks = bytearray(), []

    def add(self, data, marks=()):
        base = len(self.data)
        self.marks += [(base + start, base + end, label, position) for start, end, label, position in marks]
        self.data += data

    def add_from(self, other, start, end):
        require(end <= len(other.data), "range")
        self.add(other.data[start:end], other.marks_in(start, end))

    def marks_in(self, start, end):
        """The marks cut to a range, and counted from its start."""
        first, last = max(bisect_left(self.marks, (start,)) - 1, 0), bisect_left(self.marks, (end,))
        for mark_start, mark_end, label, position in self.marks[first:last]:
            low, high = max(start, mark_start), min(end, mark_end)
            if low < high:
                yield low - start, high - start, label, position + low - mark_start
