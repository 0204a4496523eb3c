"""docs/native-dex.md: opens old dex files, and closes new ones."""
import hashlib
import struct
import zlib
from collections import defaultdict, namedtuple

from buffers import Reader, little, require, uint, varint
from dex_fields import ANNOTATION, CLASS_DEF, STRING, STRING_DATA, fields

TYPES = [0x2002, 1, 2, 0x1001, 3, 4, 5, 8, 0x2005, 7, 0x2004, 0x1003, 0x1002, 0x2006, 0x2003, 0x2001, 0x2000, 6]
ALIGNED, SHARED, EXCERPT = {3, 11, 12, 13, 15}, {0, 2, 3, 4, 5, 6, 7, 10, 11}, {10, 11}
HEADER, MAP, HEADER_BYTES, FRESH = 0, 0x1000, 112, 0xe00000
NOTHING = {"i32": 0xffffffff, "ileb1": 0, "o32": 0, "oleb": 0}
WIDTHS = {"i16": 2, "i32": 4, "o32": 4}
Section = namedtuple("Section", "type count offset length kind")


def lay_out(listed, start):
    sections, offset = [], start
    for type_code, count, length in listed:
        kind = TYPES.index(type_code) if type_code in TYPES else None
        sections.append(Section(type_code, count, offset, length, kind if not start or kind in EXCERPT else None))
        offset += length
    return sections


def opened_order(sections):
    return sorted(sections, key=lambda section: len(TYPES) if section.kind is None else section.kind)


def map_of(sections):
    return little(len(sections), 4) + b"".join(struct.pack("<3I", *section[:3]) for section in sections)


def xor_into(data, at, mask):
    data[at:at + len(mask)] = bytes(left ^ right for left, right in zip(data[at:], mask))


def mask_header(header, sections):
    by_type, size = {section.type: section for section in sections}, sections[-1].offset + sections[-1].length
    words = [size, HEADER_BYTES, 0x12345678, 0, 0, by_type[MAP].offset]
    for type_code in range(1, 7):
        words += by_type[type_code][1:3] if type_code in by_type else [0, 0]
    data = next(section.offset for section in sections if section.type >= 0x1000)
    xor_into(header, 32, struct.pack("<20I", *words, size - data, data))


def read_leb(reader):
    start = reader.at
    value = reader.varint()
    require(reader.at - start <= 5, "LEB128")
    return value, reader.data[start:reader.at]


class Side:
    """What opening and closing share: fields that are the same in both forms."""

    def __init__(self, reader, is_excerpt):
        self.reader, self.is_excerpt, self.out = reader, is_excerpt, bytearray()

    def peek(self):
        return self.reader.data[self.reader.at]

    def plain(self, count):
        data = self.reader.take(count)
        self.out += data
        return uint(data, 0, 4)

    def leb(self, is_signed=False):
        value, data = read_leb(self.reader)
        self.out += data
        bits = min(7 * len(data), 32)
        value %= 2**bits
        return value - 2**bits if is_signed and value >> bits - 1 else value


class OldLabels:
    """The labels of one plan."""

    def __init__(self):
        self.limit, self.known = 1, {}

    def label(self, kind, opened):
        key = self.limit
        if kind in SHARED:
            state = len(opened)
            for word, in struct.iter_unpack("<I", bytes(opened) + bytes(4 - len(opened) % 4)):
                state = (state * 0x9e3779b97f4a7c15 + word) % 2**64
            key = kind, state * 0x9e3779b97f4a7c15 % 2**64 >> 32
        if key not in self.known:
            self.known[key] = self.limit
            self.limit += 1
        return self.known[key]


class Opener(Side):
    def __init__(self, data, is_excerpt, old_labels):
        super().__init__(Reader(data), is_excerpt)
        self.old_labels, self.labels, self.indexes = old_labels, defaultdict(list), defaultdict(dict)

    def dex_offset(self):
        return self.reader.at

    def put_index(self, kind, index):
        label = index + 1 if self.is_excerpt and kind != ANNOTATION else self.labels[kind][index]
        self.out += label.to_bytes(3, "big")

    def reference(self, form, kind):
        form = form.rstrip("*")
        number = self.reader.uint(WIDTHS[form]) if form in WIDTHS else read_leb(self.reader)[0]
        if number == NOTHING.get(form):
            self.out += bytes(3)
        else:
            self.put_index(kind, self.indexes[kind][number] if form[0] == "o" else number - (form == "ileb1"))

    def index_value(self, kind):
        head = self.reader.u8()
        self.out.append(head & 31)
        self.put_index(kind, self.reader.uint((head >> 5) + 1))

    def items(self, kind, count):
        expected_data = 0
        for index in range(count):
            if kind == STRING:
                data = self.indexes[STRING_DATA][self.reader.uint(4)]
                self.labels[STRING].append(self.labels[STRING_DATA][data])
                self.out += (0 if data == expected_data else self.labels[STRING][-1]).to_bytes(3, "big")
                expected_data = data + 1
                continue
            require(not any(self.reader.take(-self.reader.at % 4 * (kind in ALIGNED))), "padding")
            self.indexes[kind][self.reader.at], start = index, len(self.out)
            fields(self, kind)
            if kind != CLASS_DEF:
                self.labels[kind].append(self.old_labels.label(kind, self.out[start:]))
                self.out[start:start] = self.labels[kind][-1].to_bytes(3, "big")


def open_dex(data, is_excerpt, old_labels):
    """Returns the range of the file that is opened, and its opened form."""
    map_offset = uint(data, 52, 4)
    entries = list(struct.iter_unpack("<3I", data[map_offset + 4:][:12 * uint(data, map_offset, 4)]))
    ends = [offset for _, _, offset in entries[1:]] + [len(data)]
    listed = [(type_code, count, end - offset) for (type_code, count, offset), end in zip(entries, ends)]
    sections = lay_out(listed, 0)
    if is_excerpt:
        inside = [index for index, section in enumerate(sections) if section.kind in EXCERPT]
        listed = listed[inside[0]:inside[-1] + 1]
        sections = lay_out(listed, sections[inside[0]].offset)
    opener = Opener(data, is_excerpt, old_labels)
    opener.out += bytes([len(listed)]) + b"".join(struct.pack("<HII", *entry) for entry in listed)
    if not is_excerpt:
        header = bytearray(data[:8] + bytes(24) + data[32:HEADER_BYTES])
        mask_header(header, sections)
        opener.out += header
    fixed_bytes = {} if is_excerpt else {HEADER: HEADER_BYTES, MAP: len(map_of(sections))}
    for section in opened_order(sections):
        opener.reader.at = section.offset + fixed_bytes.get(section.type, 0)
        if section.kind is not None:
            opener.items(section.kind, section.count)
        tail = data[opener.reader.at:section.offset + section.length]
        opener.out += tail if len(tail) >= 4 else b""
    return sections[0].offset, sections[-1].offset + sections[-1].length, opener.out


class Closer(Side):
    """`out` has one section at a time."""

    def __init__(self, opened, is_excerpt):
        super().__init__(Reader(opened), is_excerpt)
        self.labels, self.indexes, self.offsets = defaultdict(list), defaultdict(dict), defaultdict(list)
        self.start, self.last = 0, {}

    def dex_offset(self):
        return self.start + len(self.out)

    def label(self):
        return int.from_bytes(self.reader.take(3), "big")

    def index_of(self, kind, label):
        return label - 1 if self.is_excerpt and kind != ANNOTATION else self.indexes[kind][label]

    def reference(self, form, kind):
        label, is_step, form = self.label(), form[0] == "o" or form[-1] == "*", form.rstrip("*")
        if is_step and label >= FRESH:
            label = self.last[kind] = FRESH + (label + self.last.get(kind, 0)) % 2**21
        if label == 0:
            number = NOTHING[form]
        else:
            index = self.index_of(kind, label)
            number = self.offsets[kind][index] if form[0] == "o" else index + (form == "ileb1")
        self.out += little(number, WIDTHS[form]) if form in WIDTHS else varint(number)

    def index_value(self, kind):
        value_type, index = self.reader.u8(), self.index_of(kind, self.label())
        width = max(1, (index.bit_length() + 7) // 8)
        self.out += bytes([value_type + 32 * (width - 1)]) + little(index, width)

    def items(self, kind, count):
        fresh, data = FRESH, -1
        for index in range(count):
            label = self.label() if kind != CLASS_DEF else 0
            if kind == STRING:
                data = self.indexes[STRING_DATA][label] if label else data + 1
                label = self.labels[STRING_DATA][data]
                self.out += little(self.offsets[STRING_DATA][data], 4)
            else:
                if label == 0:
                    label, fresh = fresh, fresh + 1
                self.out += bytes(-self.dex_offset() % 4 * (kind in ALIGNED))
                self.offsets[kind].append(self.dex_offset())
                fields(self, kind)
            require(label not in self.indexes[kind], "distinct labels")
            self.labels[kind].append(label)
            self.indexes[kind][label] = index

    def move_annotations(self, moves):
        offsets = self.offsets[ANNOTATION]
        require(len(moves) == len(offsets), "moves")
        bounds = [offset - self.start for offset in offsets] + [len(self.out)]
        free, unmoved, self.out = list(range(len(moves))), self.out, bytearray()
        for _, index in sorted((free.pop(move), index) for index, move in enumerate(moves)):
            offsets[index] = self.dex_offset()
            self.out += unmoved[bounds[index]:bounds[index + 1]]


def close_dex(opened, start, moves):
    closer = Closer(opened, start > 0)
    reader = closer.reader
    sections = lay_out(list(struct.iter_unpack("<HII", reader.take(10 * reader.u8()))), start)
    fixed, closed = {}, {}
    if not start:
        fixed = {HEADER: bytearray(reader.take(HEADER_BYTES)), MAP: map_of(sections)}
        mask_header(fixed[HEADER], sections)
    for section in opened_order(sections):
        closer.start, closer.last, closer.out = section.offset, {}, bytearray(fixed.get(section.type, b""))
        if section.kind is not None:
            closer.items(section.kind, section.count)
        if section.kind == ANNOTATION and moves:
            closer.move_annotations(moves)
        tail = section.length - len(closer.out)
        require(tail >= 0, "section length")
        closed[section] = closer.out + (reader.take(tail) if tail >= 4 else bytes(tail))
    require(not reader.left(), "end of the opened form")
    data = bytearray().join(closed[section] for section in sections)
    if not start:
        signature = hashlib.sha1(data[32:]).digest()
        xor_into(data, 8, little(zlib.adler32(signature + data[32:]), 4) + signature)
    return data


def read_origins(frame):
    """As marks, with positions in the closed old bytes."""
    end, diagonal = 0, 0
    while frame.left():
        start, packed = end + frame.varint(), frame.varint()
        end, diagonal = start + packed // 2 + 1, diagonal + frame.zigzag()
        yield start, end, packed & 1 == 1, start + diagonal
