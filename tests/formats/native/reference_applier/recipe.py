"""The section "The recipe": opens the old file into the old bytes."""
from collections import namedtuple
from itertools import groupby

import dex
import fold
import zip_masks as zips
from buffers import Reader, Traced, require, uint, varint, zigzag
from coders import NumberRun, size_for
from deflate import inflate

ZIP_UNIT, PNG_UNIT, DEFLATE64_ZIP_UNIT, DEX_UNIT, EXCERPT_UNIT = range(3, 8)
Record = namedtuple("Record", "at central size data_bytes header")
Member = namedtuple("Member", "record data_start data_end shape")


def follow_recipe(reader, deep_lenders, old):
    layer, lenders, closed = Traced(), [], Traced()
    layer.add(old)
    while reader.left():
        run = read_plan(reader)
        opener, end = Opener(layer, run), 0
        unit_count = run.number(0)
        for _ in range(unit_count):
            end = opener.unit(run.number(1), end + run.number(2))
        lenders += read_lenders(run, layer)
        if unit_count:
            layer, closed = opener.finish(), opener.closed
    for lender in lenders:
        layer.add(*lender)
    while deep_lenders.left():
        for lender in read_lenders(read_plan(deep_lenders), layer):
            layer.add(*lender)
    # Only stated origins reach the closed old bytes. They count from the end of the others.
    base = len(layer.data)
    layer.marks += [(base + start, base + end, *source) for start, end, *source in closed.marks]
    return layer


def read_plan(reader):
    count = reader.varint()
    return NumberRun(reader.take(reader.varint()), size_for(16 * count, 14))


def read_lenders(run, layer):
    lenders, end = [], 0
    for _ in range(run.number(0)):
        start = end + run.number(2)
        end = start + run.number(3)
        lenders.append(text_of(layer, start, end, run.number(4)))
    return lenders


def text_of(layer, start, end, size, is_deflate64=False):
    """A stream's text, and the mark that makes it its own source."""
    require(end <= len(layer.data), "old stream")
    text, parse = inflate(layer.data[start:end], is_deflate64)
    require(len(text) == size, "old stream's size")
    return text, [(0, size, parse, 0)] if size else []


def read_directory(data, at, end, shift):
    while at < end:
        central = bytes(data[at:at + zips.central_length(data, at)])
        require(central[:4] == zips.CENTRAL and at + zips.central_length(data, at) <= end, "old directory")
        wide = Reader(central[slice(*zips.zip64_block(central))])
        narrow = [uint(central, field, 4) for field in (24, 20, 42)]
        size, data_bytes, header = [wide.uint(8) if value == zips.WIDE and wide.left() else value for value in narrow]
        yield Record(at, central, size, data_bytes, header + shift)
        at += len(central)


def find_members(data, records, reached, directory):
    for record in sorted(records, key=lambda record: record.header):
        header, central = record.header, record.central
        start = header + zips.local_length(data, header)
        end, shape = start + record.data_bytes, 0
        if header < reached or data[header:header + 4] != zips.LOCAL or end > directory:
            continue
        if data[header + 6] & 8 and (uint(central, 20, 4), uint(central, 24, 4)) == (record.data_bytes, record.size):
            shape = max(shape for shape in range(5) if data.startswith(zips.descriptor(shape, central), end, directory))
        reached = end + len(zips.descriptor(shape, central))
        yield Member(record, start, end, shape)


class Opener:
    """Spells a layer as the items of the next."""

    def __init__(self, layer, run):
        self.layer, self.run, self.out, self.done = layer, run, Traced(), 0
        self.dex_labels, self.dex_items, self.closed = dex.OldLabels(), [], Traced()

    def finish(self):
        """A dex item's frame has the plan's last label, so those items are put in at the end."""
        self.raw_up_to(len(self.layer.data))
        out, done = Traced(), 0
        for position, start, opened in self.dex_items:
            out.add_from(self.out, done, position)
            frame = varint(len(opened)) + varint(start) + varint(self.dex_labels.limit) + varint(0)
            out.add(bytes([fold.DEX]) + varint(len(frame)) + frame + opened)
            done = position
        out.add_from(self.out, done, len(self.out.data))
        return out

    def raw_up_to(self, end):
        if end > self.done:
            self.out.add(bytes([fold.RAW]) + varint(len(varint(end - self.done))) + varint(end - self.done))
            self.out.add_from(self.layer, self.done, end)
            self.done = end

    def item(self, start, end, tag, frame):
        """Starts the item that folds to a range of the layer. Its body is the caller's to add."""
        require(end <= len(self.layer.data), "unit")
        self.raw_up_to(start)
        self.out.add(bytes([tag]) + varint(len(frame)) + frame)
        self.done = end

    def unit(self, kind, start):
        """Returns the unit's end."""
        require(kind <= EXCERPT_UNIT, "unit kind")
        if kind in (ZIP_UNIT, DEFLATE64_ZIP_UNIT):
            return self.zip(start, kind == DEFLATE64_ZIP_UNIT)
        end = start + self.run.number(3)
        if kind == PNG_UNIT:
            self.png(start, end)
        elif kind in (DEX_UNIT, EXCERPT_UNIT):
            self.dex(start, end, kind == EXCERPT_UNIT)
        else:
            size = self.run.number(4)
            self.item(start, end + (0, 8, 4)[kind], fold.STREAM, bytes([kind]) + varint(size))
            self.out.add(*text_of(self.layer, start, end, size))
        return self.done

    def dex(self, start, end, is_excerpt):
        low, high, opened = dex.open_dex(bytes(self.layer.data[start:end]), is_excerpt, self.dex_labels)
        self.raw_up_to(start)
        self.raw_up_to(start + low)
        self.dex_items.append((len(self.out.data), low, opened))
        self.closed.add_from(self.layer, start + low, start + high)
        self.done = start + high
        self.raw_up_to(end)

    def png(self, at, end):
        data, items = self.layer.data, []
        while at < end:
            kind, body_end = bytes(data[at + 4:at + 8]), at + 8 + int.from_bytes(data[at:at + 4], "big")
            body_start = at + (12 if kind == b"fdAT" else 8)
            sequence = int.from_bytes(data[at + 8:body_start], "big")
            require(body_start <= body_end <= end - 4, "old chunk")
            _, last_kind, first_sequence, bodies = items[-1] if items else (0, None, 0, [])
            if kind == last_kind and (kind == b"IDAT" or kind == b"fdAT" and sequence == first_sequence + len(bodies)):
                bodies.append((body_start, body_end))
            else:
                items.append((at, kind, sequence, [(body_start, body_end)]))
            at = body_end + 4
        require(items, "old PNG")
        for start, kind, sequence, bodies in items:
            lengths = groupby(high - low for low, high in bodies)
            pairs = b"".join(varint(len(list(group))) + varint(length) for length, group in lengths)
            self.item(start, bodies[-1][1] + 4, fold.PNG_CHUNKS, kind + varint(sequence) + pairs)
            for body in bodies:
                self.out.add_from(self.layer, *body)

    def zip(self, start, has_deflate64):
        data, run = self.layer.data, self.run
        directory = start + run.number(5)
        end = directory + run.number(6)
        shift = start + run.signed(7)
        records = list(read_directory(data, directory, end, shift))
        members = list(find_members(data, records, start, directory))
        inflated = []
        for _ in range(run.number(0)):
            inflated += [False] * run.number(9) + [True] * (run.number(10) + 1)
        require(members and members[0].record.header >= shift and len(inflated) <= len(members), "old zip")
        masks = zips.Masks(is_masking=True)
        for index, member in enumerate(members):
            self.entry(member, masks, shift, index == 0, index < len(inflated) and inflated[index], has_deflate64)
        self.directory(records, members)
        if data[end:end + 4] != zips.END or end + 22 > len(data):
            return end
        record = data[end:end + 22]
        zips.xor_end_record(record, [member.record.central for member in members], end - shift)
        self.item(end, end + 22, fold.ZIP_END, record)
        return end + 22

    def entry(self, member, masks, shift, is_first, is_inflated, has_deflate64):
        record, start, end, shape = member
        local, central = self.layer.data[record.header:start], bytearray(record.central)
        length, offset = record.size if is_inflated else record.data_bytes, record.header - shift
        is_small = max(length, record.data_bytes) <= zips.SMALL_BYTES
        if is_inflated:
            mode = zips.SMALL_DEFLATED if is_small else zips.LARGE_DEFLATED
        else:
            mode = zips.SMALL_STORED if is_small and uint(central, 10, 2) == 0 and not central[8] & 1 else zips.OPAQUE
        masks.convert(local, central, mode, uint(central, 16, 4), record.data_bytes, length, offset)
        frame = bytes([mode | shape << 2 | fold.STARTS_ARCHIVE * is_first]) + varint(length)
        frame += (varint(offset) if is_first else b"") + local[4:] + central[4:]
        self.item(record.header, end + len(zips.descriptor(shape, record.central)), fold.ZIP_ENTRY, frame)
        if is_inflated:
            self.out.add(*text_of(self.layer, start, end, length, has_deflate64 and uint(record.central, 10, 2) == 9))
        else:
            self.out.add_from(self.layer, start, end)

    def directory(self, records, members):
        ordinals, stopped = {member.record: ordinal for ordinal, member in enumerate(members)}, 0

        def diagonal(pair):
            return ordinals[pair[1]] - pair[0] if pair[1] in ordinals else None

        for key, group in groupby(enumerate(records), diagonal):
            if key is None:
                continue
            row = [record for _, record in group]
            first = ordinals[row[0]]
            frame = zigzag(first - stopped) + varint(0 if first + len(row) == len(members) else len(row))
            self.item(row[0].at, row[-1].at + len(row[-1].central), fold.ZIP_DIRECTORY, frame)
            stopped = first + len(row)
