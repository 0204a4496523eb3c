"""docs/native-machine-code.md, from "Rewriting a region" on."""
import struct
from bisect import bisect_right

from coders import U32

X86, ARM64, FRAMES, TABLE, DATA, GO_FUNCTIONS, PAGE_HASHES, WASM = range(8)
ONE_BYTE_FORMS = """
mmmmbz..mmmmbz.xmmmmbz..mmmmbz..
mmmmbzp.mmmmbzp.mmmmbzp.mmmmbzp.
................................
..ymppppzZbB....bbbbbbbbbbbbbbbb
BZ.Bmmmmmmmmmmmm................
oooo....bz......bbbbbbbbvvvvvvvv
BBw.yyBZe.w..b..mmmm....mmmmmmmm
bbbbbbbbcj.b....p.pp..tT......mm
""".replace("\n", "")
TWO_BYTE_FORMS = """
mmmm.........m.mmmmmmmmmmmmmmmmm
mmmmmmmmmmmmmmmm........mmmmmmmm
mmmmmmmmmmmmmmmmmmmmmmmmmmmmmmmm
mmmmmmmmmmmmmmmmBBBBmmm.mmmmmmmm
jjjjjjjjjjjjjjjjmmmmmmmmmmmmmmmm
...mBmmm...mBmmmmmmmmmmmmmBmmmmm
mmBmBBBm........mmmmmmmmmmmmmmmm
mmmmmmmmmmmmmmmmmmmmmmmmmmmmmmmm
""".replace("\n", "")
WASM_FORMS = """
..nnn.nnnn..nnt.cNcNnn..n...N..N
nnnnnnn.mmmmmmmmmmmmmmmmmmmmmmmn
nknfF...........................
................................
................................
................................
................n.c..nn.........
...........................nnnn.
""".replace("\n", "")


def signed(value, bits=32):
    value &= (1 << bits) - 1
    return value - (value >> bits - 1 << bits)


def field(word, high, low):
    return word >> low & (1 << high - low + 1) - 1


class Rewriter:
    """Projects the regions of one image with sign 1, or restores regions with sign -1."""

    def __init__(self, sign, steps=(), first_address=0, span=0):
        self.sign, self.first_address, self.span, self.marks = sign, first_address, span, set()
        self.starts, self.shifts = [start for start, _ in steps], [0] + [signed(shift) for _, shift in steps]

    def rewrite(self, data, region):
        self.region, self.size = region, region["length"]
        self.bytes = data[region["offset"]:region["offset"] + self.size]
        [self.x86, self.arm64, self.frames, self.table, self.data, self.go_functions, None, self.wasm][region["kind"]]()
        data[region["offset"]:region["offset"] + self.size] = self.bytes

    def word(self, at):
        return struct.unpack_from("<I", self.bytes, at)[0]

    def put(self, at, value, high=31, low=0):
        mask = (1 << high - low + 1) - 1 << low
        struct.pack_into("<I", self.bytes, at, self.word(at) & ~mask | value << low & mask)

    def add(self, at, amount):
        self.put(at, self.word(at) + amount)

    def address(self, at):
        return self.region["address"] + at & U32

    def shift(self, address):
        return self.shifts[bisect_right(self.starts, address & U32)]

    def within(self, address, name):
        return address - self.region[name + "Start"] & U32 < self.region[name + "Bytes"]

    def offset(self, at, base):
        self.add(at, self.shift(base + self.word(at)) - self.shift(base))

    def relative(self, at, origin):
        self.add(at, self.sign * origin + self.shift(origin + self.word(at)))

    def mark(self, address):
        distance = address - self.first_address & U32
        if distance % 4 == 0 and distance < self.span:
            self.marks.add(address & U32)

    def x86(self):
        at = 0
        while at + 24 <= self.size:
            at = self.operands(*self.opcode(at))

    def opcode(self, at):
        text, size, start = self.bytes, 4, at
        while at < start + 4 and ONE_BYTE_FORMS[text[at]] == "p":
            size, at = 2 if text[at] == 0x66 else size, at + 1
        if text[at] >> 4 == 4:
            size, at = 8 if text[at] & 8 else size, at + 1
        op, form, at = text[at], ONE_BYTE_FORMS[text[at]], at + 1
        if form == "x":
            form = "B" if text[at] == 0x3A else TWO_BYTE_FORMS[text[at]]
            at += 2 if text[at] in (0x38, 0x3A) else 1
        elif form == "y":
            opcode_map = 1 if op == 0xC5 else text[at] & 7
            at += {0xC5: 2, 0xC4: 3, 0x62: 4}[op]
            form = TWO_BYTE_FORMS[text[at - 1]] if opcode_map == 1 else "B" if opcode_map == 3 else "m"
        return at, op, form, size

    def operands(self, at, op, form, size):
        lengths = {"b": 1, "B": 1, "t": 1, "w": 2, "e": 3, "o": 8, "v": size}
        immediate = min(size, 4) if form in "zZT" else lengths.get(form, 0)
        if form == "c":
            self.relative(at, self.address(at + 4))
            return at + 4
        if form == "j":
            self.add(at, self.shift(self.address(at + 4) + self.word(at)) - self.shift(self.address(at)))
            return at + 4
        if form in "mBZtT":
            modrm = self.bytes[at]
            mod = modrm >> 6
            has_sib = mod != 3 and modrm & 7 == 4
            at += 1 + has_sib
            if form in "tT" and modrm & 0x30:
                immediate = 0
            if modrm & 0xC7 == 5:
                if op == 0x8D:
                    self.mark(self.address(at + 4) + self.word(at))
                self.relative(at, self.address(at + 4 + immediate))
                at += 4
            elif mod == 2 or mod == 0 and has_sib and self.bytes[at - 1] & 7 == 5:
                self.constant(at)
                at += 4
            else:
                at += mod == 1
        if immediate == 4:
            self.constant(at)
        return at + immediate

    def constant(self, at):
        if self.within(self.word(at), "target"):
            self.add(at, self.shift(self.word(at)))

    def arm64(self):
        for at in range(0, self.size - 3, 4):
            word, here = self.word(at), self.address(at)
            if word >> 26 == 0x25:
                self.put(at, word + self.sign * (here >> 2) + (self.shift(here + 4 * signed(word, 26)) >> 2), 25, 0)
            elif word >> 26 == 0x05:
                self.jump(at, 25, 0)
            elif word >> 24 == 0x54 or field(word, 30, 25) == 0x1A:
                self.jump(at, 23, 5)
            elif field(word, 30, 25) == 0x1B:
                self.jump(at, 18, 5)
            elif word >> 31 and field(word, 28, 24) == 0x10:
                pages = field(word, 23, 5) << 2 | field(word, 30, 29)
                page = (here >> 12) + pages << 12
                low = next(iter(self.uses(at, word & 31, page)), 0)
                pages += self.sign * (here >> 12) + (low + self.shift(page + low) >> 12)
                self.put(at, pages >> 2, 23, 5)
                self.put(at, pages, 30, 29)

    def jump(self, at, high, low):
        distance, here = signed(field(self.word(at), high, low), high - low + 1), self.address(at)
        self.put(at, distance + (signed(self.shift(here + 4 * distance) - self.shift(here)) >> 2), high, low)

    def uses(self, adrp, register, page):
        lows = []
        for at in range(adrp + 4, min(adrp + 256, self.size - 3), 4):
            word = self.word(at)
            scale = 0 if word >> 22 == 0x244 else None
            if field(word, 29, 27) == 7 and field(word, 25, 24) == 1:
                scale = 4 if word >> 26 & word >> 23 & 1 else word >> 30
            if scale is not None and field(word, 9, 5) == register and (low := field(word, 21, 10) << scale) < 4096:
                self.put(at, (low + self.shift(page + low) & 4095) >> scale, 21, 10)
                lows.append(low)
            if not word >> 26 & 1 and word & 31 == register or word >> 26 == 0x25 and register < 19:
                break
        return lows

    def frames(self):
        at = last = 0
        while at + 16 <= self.size and at + (length := 4 + self.word(at)) <= self.size:
            if length >= 16 and self.word(at + 4) != 0:
                if cie := self.address(at + 4) - self.word(at + 4) & U32:
                    self.put(at + 4, cie + self.shift(cie))
                was_from, is_from = (self.address(at + 8), last)[::self.sign]
                start = self.word(at + 8) + was_from
                start += self.shift(start)
                self.put(at + 8, start - is_from)
                last = start + self.word(at + 12)
                if length >= 21 and self.bytes[at + 16] == 4:
                    self.relative(at + 17, self.address(at + 17))
            at += length

    def table(self):
        region, values = self.region, [0] * 8
        for at in range(0, self.size - 3, 4):
            column = at // 4 % region["columns"]
            lag = region["lags"] >> 4 * column & 7
            earlier = values[-lag] if lag else 0
            if self.sign < 0:
                self.add(at, earlier)
            if region["mappedColumns"] >> column & 1 and self.within(region["base"] + self.word(at), "target"):
                self.offset(at, region["base"])
            values.append(self.word(at))
            if self.sign > 0:
                self.add(at, -earlier)

    def data(self):
        at, table = 0, None
        while at + 4 <= self.size:
            word, here = self.word(at), self.address(at)
            if self.within(word, "target") and here % 8 == 0 and at + 8 <= self.size and not self.word(at + 4) & 0x7FFF0:
                self.add(at, self.shift(word))
                at, table = at + 8, None
                continue
            if here in self.marks:
                table = here
            if table is not None and self.within(table + word, "code"):
                self.offset(at, table)
            else:
                table = None
                if self.within(self.region["base"] + word, "offset"):
                    self.offset(at, self.region["base"])
            at += 4

    def go_functions(self):
        region, at = self.region, 0
        while at + 44 <= self.size and self.word(at + 28) <= 255:
            middle = at + 44 + 4 * self.word(at + 28)
            end = middle + 4 * self.bytes[at + 43]
            if end > self.size:
                break
            self.offset(at, region["base"])
            self.offset(at + 4, region["names"])
            for place in [*range(at + 16, at + 28, 4), *range(at + 44, middle, 4)]:
                if self.word(place) != 0:
                    self.offset(place, region["pcTables"])
            for place in range(middle, end, 4):
                if self.word(place) != U32:
                    self.offset(place, region["funcData"])
            at = end + 7 & ~7

    def number(self, at):
        """Its value and its end."""
        end = next((place for place in range(at, at + 9) if self.bytes[place] < 128), at + 9) + 1
        return sum((byte & 127) << 7 * index for index, byte in enumerate(self.bytes[at:end])) & U32, end

    def wasm(self):
        at = body_end = skips = 0
        while at + 24 <= self.size:
            if at == body_end:
                size, at = self.number(at)
                body_end = min(at + size, self.size)
                count, at = self.number(at)
                skips = 2 * count & U32
            elif skips > 0:
                at, skips = self.number(at)[1], skips - 1
            else:
                at, skips = self.wasm_operands(at + 1, WASM_FORMS[self.bytes[at]])
            at = min(at, body_end)

    def wasm_operands(self, at, form):
        if form in ".fF":
            return at + 4 * ".fF".index(form), 0
        if form in "Nm":
            at = self.number(at)[1]
        value, end = self.number(at)
        if form == "c" or form in "km" and self.within(value, "target"):
            if shift := self.shift(value + (self.region["base"] if form == "c" else 0)):
                for place in range(at, end):
                    self.bytes[place] = self.bytes[place] & 128 | (value + shift & U32) >> 7 * (place - at) & 127
        return end, value + 1 & U32 if form == "t" else 0
