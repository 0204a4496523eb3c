"""The page "Runs of tokens"."""
from bisect import bisect_right

from buffers import require
from deflate import LITERAL, WINDOW

K, U64, KEY_BYTES = 0x9E3779B97F4A7C15, 2**64 - 1, (3, 5, 8, 16)


def find_lines(spans):
    """By a span's start: its line, as the pairs of span and `lined` up to its own."""
    lines, line = {}, []
    for span in spans:
        if not span.is_exact:
            continue
        length, last = span.end - span.start, line[-1][0] if line else None
        gap = last and span.old - (last.old + last.end - last.start)
        if last and last.parse is span.parse and -gap < length and gap - (span.start - last.end) <= min(1024, 4 * length):
            line = line + [(span, span.start + max(0, -gap))]
        elif not last or length >= 1024:
            line = [(span, span.start)]
        else:
            continue
        lines[span.start] = line
    return lines


class Runs:
    def __init__(self, run, text, hints, chains):
        self.run, self.text, self.hints, self.chains = run, text, hints, chains
        self.lines = find_lines(hints.spans) if hints.use == 4 and hints.batch_use == 2 else {}
        self.line, self.latest_fresh = None, {}

    def slot(self, at, count):
        low, high = (int.from_bytes(self.text[start:min(start + 8, at + count)], "little") for start in (at, at + 8))
        return (((low * K + high if count == 16 else low) + count * K) * K & U64) >> 48

    def enter(self, line):
        if line is self.line:
            return
        self.line, lined = line, line[-1][1]
        fresh = set(range(max(0, lined - WINDOW), min(lined + 8, len(self.text) - 16)) if lined else ())
        for span, start in line:
            fresh.difference_update(range(max(start + 8 if start else 0, lined - WINDOW), min(span.end - 8, lined + 8)))
        self.latest_fresh = {self.slot(at, count): at for at in sorted(fresh) for count in KEY_BYTES}

    def may_be_fresh(self, at, length, reach):
        count = max(count for count in KEY_BYTES if count <= length)
        ends = (self.slot(at, count), self.slot(at + length - count, count))
        return all(slot in self.latest_fresh and self.latest_fresh[slot] >= at - reach for slot in ends)

    def carry(self, at, token):
        model, length, (span, lined) = self.chains.model, token.length, self.line[-1]
        if self.may_be_fresh(at, length, token.distance) or self.may_be_fresh(at, length + 1, WINDOW):
            return None
        if length < model.lazy and self.may_be_fresh(at + 1, length + 1, WINDOW):
            return None
        if at - token.distance >= lined:
            return token
        for earlier, earlier_lined in reversed(self.line[:-1]):
            source = earlier.start + span.old + at - span.start - token.distance - earlier.old
            if source >= earlier_lined:
                fits = source + length < earlier.end and at - source <= model.max_distance
                return token._replace(distance=at - source) if fits else None
        return None

    def foresee(self, span, at, most, stop, limit):
        is_clean, line, run = at in span.clean, self.lines.get(span.start), []
        if is_clean:
            stop = min(stop, span.clean.stop)
        elif line and at >= line[-1][1]:
            self.enter(line)
            stop = min(stop, span.clean.start if span.clean and at < span.clean.start else span.end - 3)
            limit = min(limit, span.end - 2)
        else:
            return run
        while len(run) < most and at < stop:
            old = span.old + at - span.start
            found = bisect_right(span.parse.starts, old) - 1
            token = span.parse.tokens[found]
            if token is None or span.parse.starts[found] != old:
                break
            if token == LITERAL:
                if not is_clean and self.may_be_fresh(at, 3, WINDOW):
                    break
            else:
                fits = at + token.length <= limit and token.distance <= (min(at, WINDOW) if is_clean else WINDOW)
                token = None if not fits else token if is_clean else self.carry(at, token)
                if token is None:
                    return run[:-1] if run and run[-1][1] == LITERAL else run
            run.append((at, token))
            at += token.length or 1
        return run

    def decode(self, at, most, stop, limit):
        """Returns the run's right tokens with their positions, where they end, and whether it missed; or None."""
        span = self.hints.span_at(at)
        run = span and self.foresee(span, at, most, stop, limit)
        if not run:
            return None
        is_clean = at in span.clean
        missed = self.run.flag("ForesightMissed", 0 if is_clean else 1 + min(len(run).bit_length() - 1 >> 1, 6))
        if missed:
            count = self.run.bits((len(run) - 1).bit_length())
            require(count < len(run), "miss in a run")
            run = run[:count]
        end = at + sum(token.length or 1 for _, token in run)
        if not is_clean or span.clean.stop != len(self.text) and span.clean.stop <= end + WINDOW:
            for position, token in run:
                self.chains.pass_match(position, token.length)
        return run, end, missed
