"""The sections "Batches" and "Blocks": rebuilds deflate streams from their text."""
import math

from buffers import Reader, require
from coders import Run
from deflate import DEFLATE64_WINDOW, END_OF_BLOCK, WINDOW, codes_of, digits, pack, spell, unpack
from families import FIRST_SETTINGS, LOOKBACK, ZLIB, Place, decode_settings, open_family
from hash_chain import Chains
from hints import Hints, find_spans
from tables import decode_header
from tokens import TokenDecoder


class Rebuilder:
    """Goes through one layer's batches."""

    def __init__(self, batches, layer, old_bytes):
        self.batches, self.layer, self.old_bytes = batches, layer, old_bytes
        self.segments_left, self.batch_use, self.cut_bytes, self.run, self.settings = 0, 0, None, None, None
        self.window = WINDOW

    def open_batch(self):
        require(self.batches, "corrections")
        reader = Reader(self.batches.popleft())
        packed = reader.varint()
        self.segments_left, self.batch_use = (packed >> 3) + 1, packed >> 1 & 3
        self.window = DEFLATE64_WINDOW if self.batch_use == 3 else WINDOW
        self.batch_use = min(self.batch_use, 2)
        self.cut_bytes = reader.varint() if packed & 1 else None
        self.run, self.settings = Run(reader.rest()), FIRST_SETTINGS

    def stream(self, start, end):
        """The deflate stream of a range of the layer."""
        bits, at, is_first, ends_stream = "", start, True, False
        while not ends_stream:
            if self.segments_left == 0:
                self.open_batch()
            self.segments_left -= 1
            ends_stream = self.segments_left > 0 or self.cut_bytes is None
            stop = end if ends_stream else at + self.cut_bytes
            require(stop <= end, "cut")
            run, history = self.run, min(at - start, self.window)
            self.settings = decode_settings(run, self.settings)
            require(self.window == WINDOW or self.settings.family == ZLIB, "family")
            use = run.integer("HintUse")
            resumption = 0 if is_first else run.integer("Resumption")
            require(use <= (4 if self.window == WINDOW else 2) and resumption >> 1 == len(bits) % 8, "segment")
            text = bytes(self.layer.data[at - history:stop])
            spans = find_spans(self.layer.marks_in(at - history, stop), self.old_bytes)
            hints = Hints(text, history, at - start, spans, self.batch_use, use, self.window)
            chains = Chains(self.settings.model, text, history, self.window)
            earlier = bytes(self.layer.data[max(start, at - LOOKBACK):at - history])
            family = open_family(self.settings, chains, Place(text, history, at - start - history, ends_stream, earlier))
            tokens = TokenDecoder(run, text, hints, chains, family.choose)
            bits = Segment(run, text, history, at - start, tokens, family).blocks(bits, resumption & 1, ends_stream)
            at, is_first = stop, False
        return pack(bits + digits(self.run.integer("Padding"), -len(bits) % 8))


class Segment:
    def __init__(self, run, text, history, stream_offset, tokens, family):
        self.family = family
        self.run, self.text, self.at, self.to_stream, self.tokens = run, text, history, stream_offset - history, tokens
        self.token_limit, self.after, self.stride, self.last_stored, self.missed = 16383, 0, 0, 0, 0

    def blocks(self, bits, resumes, ends_stream):
        """Returns `bits` with the segment's after them."""
        run, is_last = self.run, False
        while not is_last:
            is_stored = not resumes and run.flag("IsStored", self.after)
            is_empty = self.at == len(self.text) or run.flag("IsEmpty", self.after, is_stored)
            self.after = 3 if is_empty else 2 if is_stored else 1
            if is_stored:
                data, padding = self.stored(is_empty)
            else:
                header, symbols = self.huffman(is_empty)
            is_last = self.at == len(self.text) and not run.flag("HasMore", self.after)
            is_open = is_last and not is_stored and not ends_stream and run.flag("IsCut")
            is_final = run.bits(1) if is_open else int(is_last and ends_stream)
            if is_stored:
                bits += digits(is_final, 3) + digits(padding, -(len(bits) + 3) % 8)
                bits += digits(len(data), 16) + digits(len(data) ^ 0xFFFF, 16) + unpack(data)
            else:
                codes = codes_of(header.litlen), codes_of(header.distance)
                written = symbols[:-1] if is_open else symbols
                bits += "" if resumes else digits(is_final, 1) + header.bits
                bits += "".join(codes[table][symbol] + extra for table, symbol, extra in written)
            resumes = False
        return bits

    def stored(self, is_empty):
        run, left = self.run, len(self.text) - self.at
        if is_empty:
            length = 0
        elif left <= 65535 and not run.flag("StoredEndsEarly"):
            length = left
        else:
            change = run.integer("StoredChange")
            length = self.last_stored = self.last_stored + (-change if change and run.flag("StoredShrinks") else change)
        require(0 <= length <= min(left, 65535), "stored length")
        self.at += length
        return self.text[self.at - length:self.at], run.bits(7) if run.flag("HasPadding") else 0

    def huffman(self, is_empty):
        start, tokens, counted = self.at, [], None
        if not is_empty and self.family.plan:
            tokens, counted = self.stretches()
        elif not is_empty:
            count, stop = self.block_end(), len(self.text)
            if self.stride:
                stop = min(stop, ((start + self.to_stream >> self.stride) + 1 << self.stride) - self.to_stream)
            tokens, self.at = self.tokens.tokens(start, count, stop, stop)
            if self.at == stop < len(self.text):
                self.after = 4
        header = decode_header(self.run, self.symbols(tokens[:counted]), self.at - start, self.family.header)
        return header, self.symbols(tokens)

    def symbols(self, tokens):
        spelled = (spell(token, self.text[at], self.tokens.is_deflate64) for at, token in tokens)
        return [symbol for symbols in spelled for symbol in symbols] + [(0, END_OF_BLOCK, "")]

    def stretches(self):
        """Returns the block's tokens, and how many of them its tables are built from if not all."""
        run, start, tokens, first_count, end = self.run, self.at, [], None, len(self.text)
        _, count, stop = self.family.plan(start, start, tokens)
        while True:
            ends_early = run.flag("EndsEarly")
            count = run.integer("EarlyCount") + 1 if ends_early else count
            more, self.at = self.tokens.tokens(self.at, count, min(stop, end), end)
            tokens += more
            first_count = first_count or len(tokens)
            if ends_early or self.at == end:
                break
            ends, count, stop = self.family.plan(start, self.at, tokens)
            if ends != run.flag("VerdictMissed", ends):
                break
        return tokens, first_count if self.family.reuses_tables else None

    def block_end(self):
        run = self.run
        self.missed = run.flag("EndMissed", self.missed)
        if not self.missed:
            return self.token_limit
        rule, self.stride = run.integer("EndRule"), 0
        if rule == 0:
            self.stride = 15 + run.integer("Stride")
            require(self.stride <= 23, "stride")
        elif rule == 1:
            steps = run.integer("RoundCount") + 1
            self.token_limit = min(steps + 1 >> 1, 65536) * 4096 - (steps & 1)
        elif rule == 2:
            return run.integer("ExactCount") + 1
        else:
            return math.inf
        return self.token_limit
