"""The section "Chunks" of docs/native-encoders.md: Go's level 1, and klauspost/compress."""
import math

from buffers import common
from coders import U32
from deflate import LITERAL, Token

FAR = -math.inf


class Chunks:
    """Positions here count from the start of the lookback, but for those of `choose` and `plan`."""

    def __init__(self, place, stride_bits, warm_up, new_parser):
        self.text, self.shift, self.new_parser = place.earlier + place.text, len(place.earlier), new_parser
        self.offset, self.stride = place.offset - self.shift, 1 << (stride_bits or 64)
        start = self.shift + place.history
        earliest = start - min(self.in_stride(start), warm_up)
        self.parsed = earliest if self.in_stride(earliest) % 65535 == 0 else self.chunk_end(earliest)
        self.parser, self.matches = None, {}

    def in_stride(self, at):
        return (self.offset + at) % self.stride

    def chunk_end(self, at):
        return at + min(65535 - self.in_stride(at) % 65535, self.stride - self.in_stride(at))

    def plan(self, _start, at, _tokens):
        return True, math.inf, self.chunk_end(at + self.shift) - self.shift

    def choose(self, at):
        while self.parsed <= at + self.shift:
            start, end = self.parsed, min(self.chunk_end(self.parsed), len(self.text))
            if self.offset + start > 0 and self.in_stride(start) == 0:
                self.parser = self.new_parser(self.text, start - 16384)
                dict(self.parser.parse(start - 16384, start))
            self.parser = self.parser or self.new_parser(self.text, start)
            self.matches = dict(self.parser.parse(start, end)) if end - start >= 128 else {}
            if sum(token.length - 1 for token in self.matches.values()) < end - start >> 4:
                self.matches = {}
            self.parsed = end
        return self.matches.get(at + self.shift, LITERAL)


class Go:
    def __init__(self, text, _lowest):
        self.text, self.latest = text, {}

    def exchange(self, at):
        hashed = (int.from_bytes(self.text[at:at + 4], "little") * 0x1E35A7BD & U32) >> 18
        source, self.latest[hashed] = self.latest.get(hashed, FAR), at
        return source

    def parse(self, start, end):
        at = paced = start
        while (following := at + 1 + (max(at - paced, 0) >> 5)) + 15 <= end:
            distance = at - self.exchange(at)
            length = common(self.text, at, distance, min(258, end - at)) if distance <= 32768 else 0
            if length < 4:
                at = following
                continue
            yield at, Token(length, distance)
            at += length
            paced = at + 1
            if at + 15 < end:
                self.exchange(at - 1)


class Klauspost:
    def __init__(self, is_level_6, text, lowest):
        self.is_level_6, self.text, self.lowest, self.short, self.long = is_level_6, text, lowest, {}, {}
        self.end, self.at, self.length, self.distance = 0, 0, 0, 0

    def short_hash(self, at):
        return (int.from_bytes(self.text[at:at + 4], "little") * 2654435761 & U32) >> 17

    def long_hash(self, at):
        return (int.from_bytes(self.text[at:at + 7], "little") << 8) * 58295818150454627 % 2**64 >> 49

    def file_short(self, at):
        self.short[self.short_hash(at)] = at

    def file_long(self, at):
        hashed = self.long_hash(at)
        sources = self.long.get(hashed, (FAR, FAR))
        self.long[hashed] = at, sources[0]
        return sources

    def file_both(self, at):
        self.file_short(at)
        return self.file_long(at)

    def offer(self, at, distance, most):
        length = common(self.text, at, distance, min(most, self.end - at)) if distance < 32768 else 0
        if length < 4 or length <= self.length:
            return False
        self.at, self.length, self.distance = at, length, distance
        return True

    def find(self, at, following):
        last_distance, short, self.length = self.distance, self.short.get(self.short_hash(at), FAR), 0
        for source in self.file_both(at):
            self.offer(at, at - source, 258)
        is_long = self.length > 0
        if not is_long and not self.offer(at, at - short, 258):
            return False
        newer, older = self.file_both(following)
        if not is_long and not (self.is_level_6 and self.offer(at + 1, last_distance, 258)):
            if not self.offer(following, following - newer, 258) or self.is_level_6:
                self.offer(following, following - older, 258)
        return True

    def extend(self, earliest, limit):
        self.offer(self.at, self.distance, 65535)
        start = self.at
        if start + self.length < limit and (self.is_level_6 or self.length < 30):
            for source in self.long.get(self.long_hash(start + self.length), (FAR,))[:1 + self.is_level_6]:
                distance = start + self.length - source
                if distance >= 32768:
                    break
                if 0 < distance <= start + 2 - self.lowest:
                    self.offer(start + 2, distance, 65535)
        while self.at > max(earliest, self.lowest + self.distance) and common(self.text, self.at - 1, self.distance, 1):
            self.at, self.length = self.at - 1, self.length + 1

    def file_after(self, following, at, limit):
        if self.is_level_6:
            for position in range(following + 1, at - 1 if at < limit else self.end - 8, 2):
                self.file_both(position)
                if at < limit:
                    self.file_long(position + 1)
        elif at < limit:
            start = at - self.length
            self.file_both(start + 1)
            self.file_long(start + 2)
            self.file_short(start + 3)
            for position in range(start + 5, at - 1, 3):
                self.file_long(position)
                self.file_short(position + 1)
            self.file_both(at - 1)

    def parse(self, start, end):
        self.end, self.distance, limit = end, 1, end - 11
        at = done = start
        while (following := at + 1 + (at - done >> 6 + self.is_level_6)) <= limit:
            if not self.find(at, following):
                at = following
                continue
            self.extend(done, limit)
            done = self.at
            while (left := self.at + self.length - done) > 0:
                length = left if left <= 258 else 258 if left > 261 else 255
                yield done, Token(length, self.distance)
                done += length
            at = max(done, following + 1)
            self.file_after(following, at, limit)
