"""The section "The hash-chain model"."""
from collections import namedtuple
from itertools import islice

from buffers import common
from coders import U32
from deflate import LITERAL, WINDOW, Token

ZLIB, CHROMIUM, ZLIB_NG, GO, LIBDEFLATE = range(5)
Model = namedtuple(
    "Model", "hash hash_bits min_length good lazy nice max_chain insert_length short_length short_distance max_distance"
)
LEVELS = {
    level: Model(ZLIB, 15, 3, *fields, 4096, 32506)
    for level, fields in enumerate(zip(
        (4, 4, 4, 4, 8, 8, 8, 32, 32),
        (0, 0, 0, 4, 16, 16, 32, 128, 258),
        (8, 16, 32, 16, 32, 128, 128, 258, 258),
        (4, 8, 32, 16, 32, 128, 256, 1024, 4096),
        (4, 5, 6) + (258,) * 6,
        (0, 0, 0) + (3,) * 6,
    ), start=1)
}


class Chains:
    def __init__(self, model, text, history, window):
        self.model, self.text, self.starts_stream = model, text, history < window
        self.extra_reach = 0 if window == WINDOW else 32512
        self.hashed_end = len(text) - (2 if model.hash == ZLIB else 3)
        self.heads, self.links, self.inserted, self.deferred = {}, {}, 0, {}

    def hash(self, at):
        text, kind, bits = self.text, self.model.hash, self.model.hash_bits
        if kind == ZLIB:
            shift = (bits + 2) // 3
            value = text[at] << 2 * shift ^ text[at + 1] << shift ^ text[at + 2]
        elif kind == CHROMIUM:
            value = (int.from_bytes(text[at:at + 4], "little") * 66521 + 66521 & U32) >> 16
        elif kind == ZLIB_NG:
            value = (int.from_bytes(text[at:at + 4], "little") * 2654435761 & U32) >> 16
        else:
            value = (int.from_bytes(text[at:at + 4], "big" if kind == GO else "little") * 0x1E35A7BD & U32) >> 32 - bits
        return value % (1 << bits)

    def insert(self, end):
        # What lies more than a window back is never offered.
        for at in range(max(self.inserted, end - 1 - WINDOW - self.extra_reach), min(end, self.hashed_end)):
            hashed = self.hash(at)
            self.links[at], self.heads[hashed] = self.heads.get(hashed), at
        self.inserted = max(self.inserted, end)

    def candidates(self, at, count):
        self.insert(at + 1)

        def walk(earlier):
            while (earlier := self.links.get(earlier)) is not None:
                yield at - earlier

        return islice(walk(at), count)

    def pass_match(self, at, length):
        if length > self.model.insert_length:
            self.insert(at + 1)
            self.inserted = max(self.inserted, at + length)

    def search(self, at, best):
        model, token, is_zlib_like = self.model, LITERAL, self.model.hash != GO
        most, behind = min(258, len(self.text) - at), at - (self.starts_stream and is_zlib_like)
        chain = model.max_chain >> 2 if best >= model.good else model.max_chain
        for index, distance in enumerate(self.candidates(at, chain)):
            if distance > min(behind, model.max_distance + self.extra_reach - (is_zlib_like and index > 0)):
                break
            length = common(self.text, at, distance, most)
            if length > best:
                best, token = length, Token(length, distance)
                if length >= min(model.nice, most):
                    break
        return LITERAL if token.length <= model.short_length and token.distance > model.short_distance else token

    def choose(self, at):
        return self.choose_by(self.search, self.model.min_length - 1, at)

    def choose_by(self, search, best, at):
        token = self.deferred.get(at) or search(at, best)
        if token == LITERAL or token.length >= self.model.lazy:
            return token
        following = search(at + 1, token.length)
        if following == LITERAL:
            return token
        self.deferred = {at + 1: following}
        return LITERAL
