"""The section "Fields" of docs/native-dex.md. `side` opens or closes: it passes fields and converts references."""
from buffers import require

(STRING_DATA, STRING, TYPE, TYPE_LIST, PROTO, FIELD, METHOD, METHOD_HANDLE, ENCODED_ARRAY, CALL_SITE, ANNOTATION,
 ANNOTATION_SET, SET_LIST, DIRECTORY, DEBUG_INFO, CODE, CLASS_DATA, CLASS_DEF) = range(18)
VALUE_KINDS = [PROTO, METHOD_HANDLE, STRING, TYPE, FIELD, METHOD, FIELD]

# After an instruction's first unit: a number is that many bytes, and a pair is a reference.
OPERANDS = {}
for opcodes, operands in [
    ("02 05 08 13 15 16 19 29 2d-3d 44-51 90-af d0-e2", [2]),
    ("03 06 09 14 17 26 2a-2c", [4]),
    ("18", [8]),
    ("1a", [("i16", STRING)]),
    ("1b", [("i32", STRING)]),
    ("1c 1f 20 22 23", [("i16", TYPE)]),
    ("24 25", [("i16", TYPE), 2]),
    ("52-6d", [("i16", FIELD)]),
    ("6e-72 74-78", [("i16", METHOD), 2]),
    ("fa fb", [("i16", METHOD), 2, ("i16", PROTO)]),
    ("fc fd", [("i16", CALL_SITE), 2]),
    ("fe", [("i16", METHOD_HANDLE)]),
    ("ff", [("i16", PROTO)]),
]:
    for span in opcodes.split():
        OPERANDS.update({opcode: operands for opcode in range(int(span[:2], 16), int(span[-2:], 16) + 1)})


def fields(side, kind):
    if kind == STRING_DATA:
        side.leb()
        while side.plain(1):
            pass
    elif kind == TYPE:
        side.reference("i32*", STRING)
    elif kind in (TYPE_LIST, ANNOTATION_SET, SET_LIST):
        for _ in range(side.plain(4)):
            side.reference(*(("i16", TYPE) if kind == TYPE_LIST else ("o32", kind - 1)))
    elif kind == PROTO:
        in_turn(side, [("i32", STRING), ("i32", TYPE), ("o32", TYPE_LIST)])
    elif kind in (FIELD, METHOD):
        in_turn(side, [("i16*", TYPE), ("i16", TYPE if kind == FIELD else PROTO), ("i32", STRING)])
    elif kind == METHOD_HANDLE:
        in_turn(side, [("i16", FIELD if side.plain(4) & 0xffff <= 3 else METHOD), 2])
    elif kind == ENCODED_ARRAY:
        array(side, 0)
    elif kind == CALL_SITE:
        side.reference("o32", ENCODED_ARRAY)
    elif kind == ANNOTATION:
        side.plain(1)
        elements(side, 0)
    elif kind == CLASS_DEF:
        in_turn(side, [("i32*", TYPE), 4, ("i32", TYPE), ("o32", TYPE_LIST), ("i32", STRING)])
        in_turn(side, [("o32", DIRECTORY), ("o32", CLASS_DATA), ("o32", ENCODED_ARRAY)])
    else:
        {DIRECTORY: directory, DEBUG_INFO: debug_info, CODE: code, CLASS_DATA: class_data}[kind](side)


def in_turn(side, steps):
    for step in steps:
        if isinstance(step, int):
            side.plain(step)
        else:
            side.reference(*step)


def directory(side):
    side.reference("o32", ANNOTATION_SET)
    counts = [side.plain(4) for _ in range(3)]
    for count, member, owned in zip(counts, [FIELD, METHOD, METHOD], [ANNOTATION_SET, ANNOTATION_SET, SET_LIST]):
        for _ in range(count):
            in_turn(side, [("i32*", member), ("o32", owned)])


def class_data(side):
    for count, kind in zip([side.leb() for _ in range(4)], [FIELD, FIELD, METHOD, METHOD]):
        for index in range(count):
            if index == 0:
                side.reference("ileb*", kind)
            else:
                side.leb()
            side.leb()
            if kind == METHOD:
                side.reference("oleb", CODE)


def array(side, depth):
    for _ in range(side.leb()):
        value(side, depth)


def elements(side, depth):
    side.reference("ileb", TYPE)
    for _ in range(side.leb()):
        side.reference("ileb", STRING)
        value(side, depth)


def value(side, depth):
    require(depth < 64, "depth of a value")
    value_type = side.peek() & 31
    if value_type < 0x15:
        side.plain((side.plain(1) >> 5) + 1)
    elif value_type < 0x1c:
        side.index_value(VALUE_KINDS[value_type - 0x15])
    else:
        side.plain(1)
        if value_type <= 0x1d:
            (array if value_type == 0x1c else elements)(side, depth + 1)


def debug_info(side):
    side.leb()
    for _ in range(side.leb()):
        side.reference("ileb1", STRING)
    while opcode := side.plain(1):
        if opcode <= 6:
            side.leb()
        if opcode in (3, 4):
            in_turn(side, [("ileb1", STRING), ("ileb1", TYPE)])
        if opcode in (4, 9):
            side.reference("ileb1", STRING)


def code(side):
    side.plain(6)
    tries = side.plain(2)
    side.reference("o32", DEBUG_INFO)
    units = side.plain(4)
    end = side.dex_offset() + 2 * units
    while side.dex_offset() < end:
        instruction(side)
    require(side.dex_offset() == end, "end of the instructions")
    if tries:
        side.plain(2 * (units & 1) + 8 * tries)
        for _ in range(side.leb()):
            size = side.leb(is_signed=True)
            for _ in range(abs(size)):
                side.reference("ileb", TYPE)
                side.leb()
            if size <= 0:
                side.leb()


def instruction(side):
    first = side.plain(2)
    if first == 0x0100:
        side.plain(4 + 4 * side.plain(2))
    elif first == 0x0200:
        side.plain(8 * side.plain(2))
    elif first == 0x0300:
        side.plain(side.plain(2) * side.plain(4) + 1 & ~1)
    else:
        in_turn(side, OPERANDS.get(first & 255, []))
