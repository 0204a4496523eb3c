"""The section "Tables": a Huffman block's header."""
from collections import Counter, namedtuple

from buffers import require
from deflate import CODE_ORDER, FIXED_DISTANCE, FIXED_LITLEN, codes_of, digits

Node = namedtuple("Node", "key symbol children")
# `bits` is what follows the bit that marks the final block.
Header = namedtuple("Header", "litlen distance bits")
FIXED = Header(FIXED_LITLEN, FIXED_DISTANCE, digits(1, 2))


def sift_down(heap, at):
    node = heap[at]
    while (child := 2 * at) < len(heap):
        if child + 1 < len(heap) and heap[child + 1].key <= heap[child].key:
            child += 1
        if node.key <= heap[child].key:
            break
        heap[at], at = heap[child], child
    heap[at] = node


def depths(node, depth=0):
    yield node, depth
    for child in node.children:
        yield from depths(child, depth + 1)


def build(counts, max_bits):
    leaves = [Node((count, 0), symbol, ()) for symbol, count in enumerate(counts) if count]
    while len(leaves) < 2:
        top = max((leaf.symbol for leaf in leaves), default=-1)
        leaves.append(Node((1, 0), top + 1 if top < 2 else 0, ()))
    heap, merged = [None] + leaves, []
    for at in range(len(leaves) // 2, 0, -1):
        sift_down(heap, at)
    while len(heap) > 2:
        first, heap[1] = heap[1], heap.pop()
        sift_down(heap, 1)
        second = heap[1]
        merged += [node.symbol for node in (first, second) if not node.children]
        heap[1] = Node((first.key[0] + second.key[0], max(first.key[1], second.key[1]) + 1), None, (first, second))
        sift_down(heap, 1)
    lengths, over = [0] * len(counts), 0
    for node, depth in depths(heap[1]):
        over += depth > max_bits
        if not node.children:
            lengths[node.symbol] = min(depth, max_bits)
    if over:
        have = Counter(filter(None, lengths))
        for _ in range((over + 1) // 2):
            length = max(length for length in range(max_bits) if have[length] > 0)
            have[length] -= 1
            have[length + 1] += 2
            have[max_bits] -= 1
        hand_out(lengths, have.elements(), merged)
    return lengths


def hand_out(lengths, available, symbols):
    for symbol, length in zip(symbols, sorted(available, reverse=True)):
        lengths[symbol] = length


def needed(lengths, least):
    return max([least] + [index + 1 for index, length in enumerate(lengths) if length])


def run_parts(run):
    """A run's symbol, its extra bits, and how many lengths it stands for."""
    if run < 16:
        return run, "", 1
    if run < 20:
        return 16, digits(run - 16, 2), run - 13
    return (17, digits(run - 20, 3), run - 17) if run < 28 else (18, digits(run - 28, 7), run - 17)


def greedy(listed, litlen_count, at, crosses):
    border = 0 if crosses else litlen_count
    part = range(border) if at < border else range(border, len(listed))
    length, count = listed[at], 1
    while count < (6 if length else 138) and at + count in part and listed[at + count] == length:
        count += 1
    if count < 3:
        return length
    if length == 0:
        return 17 + count
    return 13 + count if at - 1 in part and listed[at - 1] == length else length


def list_runs(listed, litlen_count, crosses, correct):
    runs, at = [], 0
    while at < len(listed):
        runs.append(correct(greedy(listed, litlen_count, at, crosses), listed[at]))
        at += run_parts(runs[-1])[2]
    require(at == len(listed), "runs")
    return runs


def count_runs(runs):
    symbols = [run_parts(run)[0] for run in runs]
    return [symbols.count(symbol) for symbol in range(19)]


def dynamic_header(litlen_count, runs, code, spare):
    ordered, codes, lengths = [code[symbol] for symbol in CODE_ORDER], codes_of(code), []
    code_count, spelling = needed(ordered, 4) + spare, ""
    require(code_count <= 19, "count of code lengths")
    for symbol, extra, count in map(run_parts, runs):
        lengths += [symbol if symbol < 16 else lengths[-1] if symbol == 16 else 0] * count
        spelling += codes[symbol] + extra
    bits = digits(2, 2) + digits(litlen_count - 257, 5) + digits(len(lengths) - litlen_count - 1, 5)
    bits += digits(code_count - 4, 4) + "".join(digits(length, 3) for length in ordered[:code_count])
    return Header(lengths[:litlen_count], lengths[litlen_count:], bits + spelling)


def planned_header(counts):
    litlen, distance = build(counts[0], 15), build(counts[1], 15)
    litlen_count = needed(litlen, 257)
    runs = list_runs(litlen[:litlen_count] + distance[:needed(distance, 1)], litlen_count, False, lambda run, _: run)
    return dynamic_header(litlen_count, runs, build(count_runs(runs), 7), 0)


def count_symbols(symbols):
    counts = [[0] * 288, [0] * 32]
    for table, symbol, _ in symbols:
        counts[table][symbol] += 1
    return counts


def decode_header(run, symbols, text_bytes, own_header):
    """`symbols` are those that the tables are built from, as `deflate.spell` gives them, with the end of the block.

    `own_header` gives the planned header of a family other than zlib's.
    """
    counts = count_symbols(symbols)
    planned = planned_header(counts)
    extra_bits = sum(len(extra) for table, symbol, extra in symbols if (table, symbol) != (0, 285))
    fixed_bytes, planned_bytes = (
        (1 + len(header.bits) + sum(header[table][symbol] for table, symbol, _ in symbols) + extra_bits + 7) // 8
        for header in (FIXED, planned)
    )
    choice = 0 if text_bytes + 4 <= min(fixed_bytes, planned_bytes) else 1 if fixed_bytes <= planned_bytes else 2
    if (choice == 1) != run.flag("TypeMissed", choice):
        return FIXED
    if own_header:
        planned = own_header(run, counts)
    if not run.flag("HeaderMissed"):
        return planned

    def correct(value, plain):
        kind = max(run_parts(value)[0] - 15, 0)
        if run.flag("OtherRun", kind):
            value = plain if kind and not run.flag("IsNotPlain", kind) else run.integer("RunValue")
        require(value <= 155, "run")
        return value

    litlen, distance = decode_lengths(run, 0, counts[0], 15), decode_lengths(run, 1, counts[1], 15)
    litlen_count = needed(litlen, 257) + run.integer("Spare", 0)
    distance_count = needed(distance, 1) + run.integer("Spare", 1)
    require(litlen_count <= 288 and distance_count <= 32, "counts of lengths")
    runs = list_runs(litlen[:litlen_count] + distance[:distance_count], litlen_count, run.flag("Crosses"), correct)
    return dynamic_header(litlen_count, runs, decode_lengths(run, 2, count_runs(runs), 7), run.integer("Spare", 2))


def decode_lengths(run, table, counts, max_bits):
    lengths = build(counts, max_bits)
    if not run.flag("ZlibMissed", table):
        return lengths
    coded = [symbol for symbol, length in enumerate(lengths) if length]
    hand_out(lengths, [lengths[symbol] for symbol in coded], sorted(coded, key=lambda symbol: counts[symbol]))
    if not run.flag("SortedMissed", table):
        return lengths
    previous, was_wrong = 0, False
    for symbol, (predicted, count) in enumerate(zip(lengths, counts)):
        rarity, gap = (count > 0) + (count > 2) + (count > 32), min(abs(predicted - previous), 2)
        if not run.flag("LengthMissed", rarity, gap, was_wrong):
            length = predicted
        elif gap and not run.flag("IsNotPrevious", gap):
            length = previous
        else:
            is_shorter = predicted > 0 and run.flag("IsShorter", (previous >= predicted) + (previous > predicted))
            error = 1 + run.integer("LengthError", predicted == 0)
            length = predicted - error if is_shorter else predicted + error
            require(0 <= length <= max_bits, "code length")
        lengths[symbol], previous, was_wrong = length, length, length != predicted
    return lengths
