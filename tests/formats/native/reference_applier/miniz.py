"""The section "miniz" of docs/native-encoders.md."""
from buffers import common
from deflate import LITERAL, Token


class Miniz:
    def __init__(self, chains, place):
        self.chains, self.model, self.place, self.text = chains, chains.model, place, place.text

    def search(self, at, best):
        model, text, token = self.model, self.text, LITERAL
        most, offset = min(258, len(text) - at), self.place.offset + at
        if most <= best:
            return LITERAL
        reach = min(32768 - (most if self.place.ends_stream else 258), at)
        chain = model.max_chain >> 2 if best >= model.good else model.max_chain
        budget = (chain + 2) // 3 * 3
        for distance in self.chains.candidates(at, budget):
            if budget == 0 or distance > reach or distance == offset % 65536:
                break
            budget -= 1
            if common(text, at + best - 1, distance, 2) < 2:
                continue
            budget -= budget % 3
            length = common(text, at, distance, most)
            if length > best:
                best, token = length, Token(length, distance)
                if length == most:
                    break
        is_too_far = token.length <= model.short_length and token.distance > model.short_distance
        return LITERAL if is_too_far or token.distance == offset % 32768 else token

    def choose(self, at):
        return self.chains.choose_by(self.search, 2, at)

    def plan(self, start, at, tokens):
        buffered = 1 + len(tokens) + 2 * sum(token != LITERAL for _, token in tokens) + (len(tokens) >> 3)
        saved, room = at - start - (buffered * 115 >> 7), 65528 - buffered >> 2
        if at - start <= 31744:
            return buffered > 65528, max(room, 1), start + 31745
        return buffered > 65528 or saved <= 0, max(min(room, saved), 1), len(self.text)
