"""The section "The hash-chain model"."""
from collections import namedtuple
from itertools import islice

from buffers import common, require
from coders import U32
from deflate import LITERAL, Token

ZLIB, CHROMIUM, ZLIB_NG, GO = range(4)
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


def decode_model(run, model):
    level = run.integer("Level")
    require(level <= 9, "level")
    if level > 0:
        changed = run.integer("Changed")
        model = Model(*(run.integer("FieldValue") if changed >> k & 1 else own for k, own in enumerate(LEVELS[level])))
    require(model.hash <= GO and 8 <= model.hash_bits <= (17 if model.hash in (ZLIB, GO) else 16), "hash")
    require(3 <= model.min_length <= 8 and model.max_chain <= 4096 and model.max_distance <= 32768, "model")
    return model


class Chains:
    def __init__(self, model, text, history):
        self.model, self.text, self.history = model, text, history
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
            value = (int.from_bytes(text[at:at + 4], "big") * 0x1E35A7BD & U32) >> 32 - bits
        return value % (1 << bits)

    def insert(self, end):
        # What lies more than a window back is never offered.
        for at in range(max(self.inserted, end - 1 - 32768), min(end, self.hashed_end)):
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
        most, behind = min(258, len(self.text) - at), at - (self.history < 32768 and is_zlib_like)
        chain = model.max_chain >> 2 if best >= model.good else model.max_chain
        for index, distance in enumerate(self.candidates(at, chain)):
            if distance > min(behind, model.max_distance - (is_zlib_like and index > 0)):
                break
            length = common(self.text, at, distance, most)
            if length > best:
                best, token = length, Token(length, distance)
                if length >= min(model.nice, most):
                    break
        return LITERAL if token.length <= model.short_length and token.distance > model.short_distance else token

    def choose(self, at):
        token = self.deferred.get(at) or self.search(at, self.model.min_length - 1)
        if token == LITERAL or token.length >= self.model.lazy:
            return token
        following = self.search(at + 1, token.length)
        if following == LITERAL:
            return token
        self.deferred = {at + 1: following}
        return LITERAL
