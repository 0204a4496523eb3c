"""The section "libdeflate" of docs/native-encoders.md."""
from collections import Counter

from buffers import common
from coders import U32
from deflate import LITERAL, Token


class Libdeflate:
    def __init__(self, chains, place, is_fastest, is_early):
        self.chains, self.model, self.place, self.text = chains, chains.model, place, place.text
        self.is_fastest, self.is_early = is_fastest, is_early
        self.lowest = int(place.offset == 0 and any(self.text[:4]))
        self.deferred, self.shortest, self.checked, self.recount_at = {}, 0, Counter(), 0
        self.triple_heads, self.triple_links = {}, []

    def previous_triple(self, at):
        for position in range(len(self.triple_links), at + 1):
            hashed = (int.from_bytes(self.text[position:position + 3], "little") * 0x1E35A7BD & U32) >> 17
            self.triple_links.append(self.triple_heads.get(hashed))
            self.triple_heads[hashed] = position
        return self.triple_links[at]

    def search(self, at, best, chain):
        most, reach, token = min(258, len(self.text) - at), min(32767, at - self.lowest), LITERAL
        if most <= best or self.place.ends_stream and most < 5:
            return LITERAL
        for distance in self.chains.candidates(at, chain):
            if distance > reach:
                break
            length = common(self.text, at, distance, most)
            if length > max(best, 3, token.length):
                token = Token(length, distance)
                if length >= min(self.model.nice, most):
                    break
        if token == LITERAL and best < 3 and (source := self.previous_triple(at)) is not None:
            if at - source <= reach and common(self.text, at, at - source, 3) == 3:
                return Token(3, at - source)
        return token

    def choose(self, at):
        model, token = self.model, self.deferred.get(at)
        if at + 1 in self.deferred:
            return LITERAL
        if not token:
            token = self.search(at, self.shortest - 1, model.max_chain)
            if token == LITERAL or token.length <= model.short_length and token.distance > model.short_distance:
                return LITERAL
        if token.length >= min(model.nice, len(self.text) - at):
            return token
        for ahead in range(1, min(model.lazy, 2) + 1):
            rival = self.search(at + ahead, token.length - 1, model.max_chain >> ahead)
            gain = 4 * (rival.length - token.length) + token.distance.bit_length() - rival.distance.bit_length()
            if rival != LITERAL and gain > 4 * ahead - 2:
                self.deferred = {at + ahead: rival}
                return LITERAL
        return token

    def is_pending(self, at):
        return at in self.deferred or at + 1 in self.deferred

    def shortest_for(self, variety):
        chain = self.model.max_chain
        longest = 4 if chain < 5 else 5 if chain < 10 else 7 if chain < 16 else 9
        return min(3 + sum(variety < bound for bound in (80, 45, 16, 10, 8, 6)), longest)

    def has_room(self, at):
        return not self.place.ends_stream or at + 5000 <= len(self.text)

    def open_block(self, start):
        sample = self.text[start:start + 4096]
        is_short = len(sample) < 512 and not self.is_early
        self.shortest = 4 if self.is_fastest else 3 if is_short else self.shortest_for(len(set(sample)))
        self.checked, self.recount_at = Counter(), start + 10000

    def has_changed(self, text_bytes, tokens):
        now = Counter(
            self.text[at] >> 5 & 6 | self.text[at] & 1 if token == LITERAL else 8 + (token.length >= 9)
            for at, token in tokens
        )
        before, total = sum(self.checked.values()), len(tokens)
        change = (text_bytes >> 12) * before + sum(abs(now[k] * before - self.checked[k] * total) for k in range(10))
        threshold = ((total - before) * 200 >> 9) * before
        if text_bytes < 10000 and total < 8192:
            threshold += threshold * (8192 - total) >> 13
        self.checked = now
        return before > 0 and change >= threshold

    def plan(self, start, at, tokens):
        is_lazy, end = not self.is_fastest and self.model.lazy > 0, len(self.text)
        if at == start:
            self.open_block(start)
        elif is_lazy and tokens[-1][1] == LITERAL:
            if not self.is_pending(at):
                self.choose(at - 1)
            if self.is_pending(at):
                return False, 1, end
        literals = Counter(self.text[position] for position, token in tokens if token == LITERAL)
        literal_count = sum(literals.values())
        last = start + (65535 if self.is_fastest else 300000)
        left = (8192 if self.is_fastest else 50000) - (len(tokens) - literal_count)
        ends, count, stops = left <= 0 or at >= last and self.has_room(last), max(left, 1), [last, end]
        if not self.is_fastest:
            stops.append(start + 5000)
            if at >= start + 5000 and self.has_room(at):
                if len(tokens) - sum(self.checked.values()) >= 512 and self.has_changed(at - start, tokens):
                    ends = True
                count = min(count, sum(self.checked.values()) + 512 - len(tokens))
        if is_lazy:
            if at >= self.recount_at:
                self.shortest = self.shortest_for(sum(uses > literal_count >> 10 for uses in literals.values()))
                self.recount_at += at - start
            stops.append(self.recount_at)
        return ends, count, min(stop for stop in stops if stop > at)
