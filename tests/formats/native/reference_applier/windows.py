"""The section "Windows": controls, literals and edits."""
from collections import defaultdict, namedtuple

from buffers import require, uint
from coders import U32, ModelRun, NumberRun, logistic, mix, size_for

LITERALS, COPY, EDIT, REPEAT = range(4)
PAGE_BYTES = 65536
MIN_ORIGIN_BYTES = 64
Control = namedtuple("Control", "action start length")
NO_CONTROL = Control(None, 0, 0)


def read_kept_pages(reader):
    pages, end = set(), 0
    while reader.left():
        first = end + reader.varint()
        end = first + reader.varint() + 1
        pages.update(range(first, end))
    return pages


def repeat(layer, distance, length, kept_pages):
    start = len(layer.data) - distance
    pages = range(start // PAGE_BYTES, (start + length - 1) // PAGE_BYTES + 1)
    require(length <= distance and kept_pages.issuperset(pages), "repeat")
    layer.add_from(layer, start, start + length)


def decode_window(reader, old, layer, kept_pages, references):
    count, context_bytes, learn_bytes, text_bits = reader.varint(), reader.varint(), reader.varint(), reader.u8()
    require(1 <= count <= 1 << 20 and learn_bytes <= context_bytes and 10 <= text_bits <= 19, "window")
    controls = list(decode_controls(NumberRun(reader.take(reader.varint()), size_for(64 * count, 16)), count, len(old)))
    befores, afters = [NO_CONTROL] + controls, controls[1:] + [NO_CONTROL]
    parts = [
        condense(control, old, context_bytes if after.action == LITERALS else 32)
        for control, after in zip(controls, afters)
    ]
    text, end = Text(ModelRun(reader.rest(), text_bits), b"".join(parts)), 0
    for before, control, after, part in zip(befores, controls, afters, parts):
        start, end = end, end + len(part)
        if control.action == REPEAT:
            text.pass_over(end, end, end)
            repeat(layer, control.start, control.length, kept_pages)
            continue
        if control.action == LITERALS:
            text.literals(start, end)
        else:
            if control.action == EDIT:
                follows = before.action == COPY and before.start + before.length == control.start
                precedes = after.action == COPY and control.start + control.length == after.start
                text.edit(start, end, follows, precedes)
            learn_from = max(start, end - learn_bytes) if after.action == LITERALS else end
            text.pass_over(max(start, end - context_bytes), learn_from, end)
        old_end = control.start + control.length
        is_copy = control.action == COPY
        pieces = references.parts_of_copy(control.start, old_end) if is_copy else [(control.start, old_end, False)]
        layer.add(
            old[control.start:old_end] if is_copy else text.data[start:end],
            [
                (low - control.start, high - control.start, is_exact, low)
                for low, high, is_exact in pieces
                if control.action != LITERALS and high - low >= MIN_ORIGIN_BYTES
            ],
        )


def decode_controls(run, count, old_size):
    base, diagonal, distance = [0] * 4, 0, 0
    for _ in range(count):
        kind, action, start = run.symbol(0), LITERALS, 0
        if kind == 15:
            action = REPEAT
            start = distance = distance + run.signed(9) if run.symbol(7) else run.number(8)
        elif kind > 0:
            way = kind - 1 >> 1
            action = kind - 2 * way
            start = base[way] if way < 4 else base[(0, 2, 3)[way - 4]] + run.signed(1)
        length = run.number(3 + action) + 1
        base[2] += length
        if action in (LITERALS, REPEAT):
            base[0] += length
        else:
            require(0 <= start <= old_size - length, "control range")
            diagonal = (diagonal if start == base[0] else 0) + length
            base[0] = base[1] = start + length
            if diagonal >= 48:
                base[2] = base[3] = start + length
        yield Control(action, start, length)


def condense(control, old, keep):
    action, start, length = control
    if action in (LITERALS, REPEAT):
        return bytes(length if action == LITERALS else 0)
    if action == COPY and length > 4 + keep:
        return old[start:start + 4] + old[start + length - keep:start + length]
    return old[start:start + length]


class Text:
    """The condensed text. Zeros follow it, which negative indexes reach too."""

    def __init__(self, run, data):
        self.run, self.data = run, bytearray(data) + bytes(64)
        self.place, self.match, self.match_length, self.letters, self.was_flat = defaultdict(int), None, 0, 0, 0
        self.weights, self.recent, self.deltas = defaultdict(int), 0, 0

    def word(self, at):
        return uint(self.data, at, 4) if at >= 0 else uint(self.data, 0, 4) << -8 * at & U32

    def slot(self, key):
        return (key * 0x2C9277B5 & U32) >> 29 - self.run.table_bits

    def short(self, at):
        return self.slot(self.word(at - 4))

    def long(self, at):
        return self.slot(mix(mix(mix(0, self.word(at - 12)), self.word(at - 8)), self.word(at - 4)))

    def agree(self, at, other):
        count = 0
        while count < 32 and self.data[at - 1 - count] == self.data[other - 1 - count]:
            count += 1
        return count

    def pass_over(self, index_from, learn_from, end):
        self.match, self.match_length, self.letters = None, 0, 0
        for at in range(index_from, learn_from):
            self.place[self.long(at) if at & 1 else self.short(at)] = at
        for at in range(learn_from, end):
            self.literal(at, False, self.data[at])

    def literals(self, start, end):
        for first in range(start, end, 2048):
            strip, is_flat = range(first, min(first + 2048, end)), 0
            if len(strip) >= 128:
                is_flat = self.was_flat = self.run.flag("IsFlat", self.was_flat)
            for at in strip:
                self.literal(at, is_flat, None)

    def find_match(self, at):
        long, short = self.long(at), self.short(at)
        found = max(self.place[long], self.place[short], key=lambda other: self.agree(at, other))
        length = self.agree(at, found)
        if length > self.match_length and length >= 4 and found != 0:
            self.match, self.match_length = found, length
        self.place[long] = self.place[short] = at

    def literal(self, at, is_flat, known):
        run, data = self.run, self.data
        if self.match_length < 32 and (not is_flat or data[at - 1] & 15 == 0):
            self.find_match(at)
        length, expected = self.match_length, 256 if self.match is None else data[self.match]
        if length >= 32 and (not run.flag("MatchMissed", length.bit_length()) if known is None else known == expected):
            data[at] = expected
        elif is_flat:
            data[at] = run.flat(8)
        else:
            word = self.word(at - 4)
            sparse = self.letters if self.letters and word & 0x40400000 == 0x40400000 else word & 0x00FF00FF
            by_match = min(length, 3 + (length >> 2), 11) << 9 | expected
            run.contexts(1, 0, word >> 24, word >> 16, word >> 8, sparse, by_match)
            data[at] = run.model_byte(4, known)
        self.match_length = min(length + 1, 65535) if data[at] == expected else 0
        if self.match is not None:
            self.match += 1
        self.letters = mix(self.letters, data[at]) if data[at:at + 1].isalpha() else 0

    def edit(self, start, end, follows, precedes):
        run, weights, deltas = self.run, self.weights, self.deltas
        recent, behind = 0 if follows else self.recent, self.word(start - 4)
        for at in range(start, end):
            ahead, old, pair, last = self.word(at), self.data[at], recent & 3, behind >> 24
            keys = [
                recent & 0xFFFF,
                behind >> 16 << 2 | pair,
                (ahead & 0xFFFF) << 2 | pair,
                last << 8 | recent & 255,
                deltas << 24 | last << 8 | recent & 15 if recent & 1 else ahead & 0xFFFFFF00 | last,
            ]
            slots = [(table, (key * 0x9E3779B1 & U32) >> 17) for table, key in enumerate(keys)]
            chance = logistic(sum(weights[slot] for slot in slots) - 512)
            is_edge = at == start and follows or at == end - 1 and precedes
            differs = 1 - run.flag("EdgeIsEqual") if is_edge else run.bit(chance)
            step = (65536 * differs - chance) * 320 + 32768 >> 16
            for slot in slots:
                weights[slot] = (weights[slot] + step + 32768) % 65536 - 32768
            if differs:
                carry = deltas & 255 if recent & 1 else 0
                run.contexts(
                    2, pair, deltas << 8 | pair, carry << 16 | ahead & 0xFFFF, ahead & 0xFFFF00 | carry,
                    behind & 0xFFFF0000 | carry << 8 | pair, old << 2 | pair,
                )
                delta = run.model_byte(6)
                deltas = (deltas << 8 | delta) & U32
                self.data[at] = old + delta & 255
            recent, behind = (recent << 1 | differs) & U32, behind >> 8 | old << 24
        self.recent, self.deltas = recent, deltas
