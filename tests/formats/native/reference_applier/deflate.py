"""RFC 1951: alphabets, bits, and an inflater that keeps the tokens."""
from bisect import bisect_right
from collections import namedtuple
from itertools import accumulate

from buffers import require

# `tail` is None unless Deflate64 spells the match with symbol 285. It then counts the bytes past the 258th.
Token = namedtuple("Token", "length distance is_284 tail", defaults=[False, None])
LITERAL = Token(0, 0)
END_OF_BLOCK = 256
WINDOW, DEFLATE64_WINDOW = 32768, 65536
LENGTH_EXTRA = [max(0, index // 4 - 1) for index in range(28)] + [0]
LENGTH_BASE = list(accumulate((1 << extra for extra in LENGTH_EXTRA[:27]), initial=3)) + [258]
DISTANCE_EXTRA = [max(0, index // 2 - 1) for index in range(32)]
DISTANCE_BASE = list(accumulate((1 << extra for extra in DISTANCE_EXTRA[:31]), initial=1))
CODE_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]
FIXED_LITLEN = [8] * 144 + [9] * 112 + [7] * 24 + [8] * 8
FIXED_DISTANCE = [5] * 32


def codes_of(lengths):
    """By symbol, its code as a string of binary digits in stream order."""
    codes, code = {}, 0
    for length in range(1, 16):
        for symbol in (symbol for symbol, own in enumerate(lengths) if own == length):
            require(code < 1 << length, "code lengths")
            codes[symbol] = format(code, f"0{length}b")
            code += 1
        code *= 2
    return codes


def digits(value, count):
    """The low bits of a number, in stream order."""
    return format(value, f"0{count}b")[::-1][:count]


def pack(bits):
    return bytes(int(bits[at:at + 8][::-1], 2) for at in range(0, len(bits), 8))


def unpack(data):
    return "".join(digits(byte, 8) for byte in data)


def spell(token, byte, is_deflate64):
    """A token's symbols, each as (table, symbol, extra bits). `byte` is the text at its position."""
    if token == LITERAL:
        return [(0, byte, "")]
    length = bisect_right(LENGTH_BASE, token.length) - 1
    if token.is_284 or is_deflate64:
        length = min(length, 27)
    distance = bisect_right(DISTANCE_BASE, token.distance) - 1
    plain = (0, 257 + length, digits(token.length - LENGTH_BASE[length], LENGTH_EXTRA[length]))
    return [
        plain if token.tail is None else (0, 285, digits(token.length + token.tail - 3, 16)),
        (1, distance, digits(token.distance - DISTANCE_BASE[distance], DISTANCE_EXTRA[distance])),
    ]


class Parse:
    """An old stream's tokens and where each starts. None stands for the bytes of a stored block or a tail."""

    def __init__(self):
        self.starts, self.tokens = [], []

    def add(self, start, token):
        self.starts.append(start)
        self.tokens.append(token)


class BitReader:
    def __init__(self, data):
        self.bits, self.at = unpack(data), 0

    def take(self, count):
        self.at += count
        require(self.at <= len(self.bits), "old stream's length")
        return int("0" + self.bits[self.at - count:self.at][::-1], 2)

    def symbol(self, table):
        start = self.at
        while self.bits[start:self.at] not in table:
            self.at += 1
            require(self.at <= min(start + 15, len(self.bits)), "old symbol")
        return table[self.bits[start:self.at]]


def decoding_table(lengths):
    return {code: symbol for symbol, code in codes_of(lengths).items()}


def read_lengths(reader):
    litlen_count, distance_count, code_count = reader.take(5) + 257, reader.take(5) + 1, reader.take(4) + 4
    given = {symbol: reader.take(3) for symbol in CODE_ORDER[:code_count]}
    table, lengths = decoding_table([given.get(symbol, 0) for symbol in range(19)]), []
    while len(lengths) < litlen_count + distance_count:
        symbol = reader.symbol(table)
        if symbol < 16:
            lengths.append(symbol)
        elif symbol == 16:
            lengths += [lengths[-1]] * (3 + reader.take(2))
        else:
            lengths += [0] * (3 + reader.take(3) if symbol == 17 else 11 + reader.take(7))
    require(len(lengths) == litlen_count + distance_count, "old code lengths")
    return lengths[:litlen_count], lengths[litlen_count:]


def inflate(data, is_deflate64=False):
    reader, text, parse, is_final = BitReader(data), bytearray(), Parse(), False
    while not is_final:
        is_final, kind = reader.take(1), reader.take(2)
        require(kind < 3, "old block type")
        if kind == 0:
            reader.take(-reader.at % 8)
            length = reader.take(16)
            require(reader.take(16) == length ^ 0xFFFF, "old stored block")
            if length:
                parse.add(len(text), None)
            text += bytes(reader.take(8) for _ in range(length))
            continue
        litlens, distances = map(decoding_table, (FIXED_LITLEN, FIXED_DISTANCE) if kind == 1 else read_lengths(reader))
        while (symbol := reader.symbol(litlens)) != END_OF_BLOCK:
            if symbol < END_OF_BLOCK:
                parse.add(len(text), LITERAL)
                text.append(symbol)
                continue
            is_wide = is_deflate64 and symbol == 285
            base, extra = (3, 16) if is_wide else (LENGTH_BASE[symbol - 257], LENGTH_EXTRA[symbol - 257])
            length = base + reader.take(extra)
            far = reader.symbol(distances)
            distance = DISTANCE_BASE[far] + reader.take(DISTANCE_EXTRA[far])
            require(distance <= len(text) and (far < 30 or is_deflate64), "old distance")
            parse.add(len(text), Token(min(length, 258), distance, length == 258 and symbol == 284 and not is_deflate64))
            if length > 258:
                parse.add(len(text) + 258, None)
            start = len(text) - distance
            text += (text[start:start + length] * (length // distance + 1))[:length]
    require(len(reader.bits) - reader.at < 8, "old stream's length")
    return text, parse
