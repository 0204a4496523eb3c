"""The section "Origins and hints"."""
from bisect import bisect_right
from collections import namedtuple

from buffers import common
from deflate import LITERAL, Token

NO_HINT, LITERAL_HINT, MATCH_HINT, REST_HINT = range(4)
Span = namedtuple("Span", "start end parse old is_exact clean", defaults=[range(0)])
Hint = namedtuple("Hint", "is_clean kind token left", defaults=[NO_HINT, None, 0])


def find_spans(origins, old_bytes):
    spans = []
    for start, end, is_exact, old_start in origins:
        for low, high, parse, old in old_bytes.marks_in(old_start, old_start + end - start):
            span, last = Span(start + low, start + high, parse, old, is_exact), spans[-1] if spans else None
            adjoins = last and last.end == span.start and last.old + last.end - last.start == old
            if adjoins and last.parse is parse and last.is_exact == is_exact:
                spans[-1] = last._replace(end=span.end)
            else:
                spans.append(span)
    return spans


class Hints:
    def __init__(self, text, history, stream_offset, spans, batch_use, use, window):
        self.text, self.use, self.window, self.spans = text, use, window, []
        self.batch_use = batch_use
        for span in spans if batch_use else []:
            if span.is_exact:
                starts_both = span.start == 0 and span.old == 0 and stream_offset == history
                start = history if starts_both else max(history, span.start + window)
                span = span._replace(clean=range(start, span.end if span.end == len(text) else span.end - 258))
            if batch_use == 2:
                self.spans.append(span)
            elif span.clean:
                start = span.clean.start
                self.spans.append(span._replace(start=start, end=span.clean.stop, old=span.old + start - span.start))
        self.starts = [span.start for span in self.spans]

    def span_at(self, at):
        index = bisect_right(self.starts, at) - 1
        return self.spans[index] if index >= 0 and at < self.spans[index].end else None

    def at(self, at):
        span, index = self.span_at(at), bisect_right(self.starts, at) - 1
        if not span or self.use >= 3:
            return Hint(False)
        is_clean = self.use >= 1 and at in span.clean
        if not is_clean and self.use != 2:
            return Hint(False)
        old, tokens = span.old + at - span.start, span.parse.tokens
        found = bisect_right(span.parse.starts, old) - 1
        token, token_start = tokens[found], span.parse.starts[found]
        if token is None:
            return Hint(is_clean)
        if token == LITERAL:
            left, most = 0, min(1024, span.clean.stop - at) if is_clean else 0
            while left < most and tokens[found + left] == LITERAL:
                left += 1
            return Hint(is_clean, LITERAL_HINT, LITERAL, left)
        left, distance = token_start + token.length - old, token.distance
        if not is_clean and at - distance < span.start:
            for earlier in reversed(self.spans[max(0, index - 16):index]):
                inside = (old - distance - earlier.old) % 2**32
                if earlier.parse is span.parse and inside < earlier.end - earlier.start:
                    distance = at - (earlier.start + inside)
                    break
        fits = 3 <= left <= len(self.text) - at and distance <= min(at, self.window)
        if not fits or not is_clean and common(self.text, at, distance, left) < left:
            return Hint(is_clean, left=left)
        if old == token_start:
            return Hint(is_clean, MATCH_HINT, token._replace(distance=distance), left)
        return Hint(is_clean, REST_HINT, Token(left, distance), left)
