"""The section "Coders": the range decoder, counters, the context model and numbers."""
from collections import defaultdict

U32 = 0xFFFFFFFF
RATES = [85, 51, 37, 28, 23, 20, 17, 14]


def mix(hashed, value):
    product = (hashed ^ value) * 0x9E3779B1 & U32
    return (product << 15 | product >> 17) & U32


def size_for(uses, most):
    return max(10, min(uses.bit_length(), most))


def logistic_table():
    table, odds = {}, 1 << 32
    for step in range(4096):
        table[step] = min((1 << 48) // ((1 << 32) + odds), 65535)
        table[-1 - step] = 65536 - table[step]
        odds = odds * 4283353945 >> 32
    return table


def stretch(lean):
    rest = 4096 - abs(lean)
    exponent = rest.bit_length() - 1
    size = 256 * (13 - exponent) + (abs(lean) >> 4) - (rest << 8 >> exponent)
    return -size if lean < 0 else size


LOGISTIC = logistic_table()
STRETCH = {lean: stretch(lean) for lean in range(-4095, 4096)}


def logistic(log_odds):
    return LOGISTIC[max(-4096, min(log_odds, 4095))]


class Run:
    """The range decoder and its counters, each of which is named by the arguments of `flag`."""

    def __init__(self, data):
        self.bytes = iter(data[4:])
        self.range, self.above = U32, int.from_bytes(data[:4].ljust(4, b"\0"), "big")
        self.counters = {}

    def normalize(self):
        while self.range < 1 << 24:
            self.range <<= 8
            self.above = (self.above << 8 | next(self.bytes, 0)) & U32

    def bit(self, chance):
        bound = self.range * chance >> 16
        bit = int(self.above < bound)
        if bit:
            self.range = bound
        else:
            self.above -= bound
            self.range -= bound
        self.normalize()
        return bit

    def flat(self, count):
        self.range >>= count
        value = min(self.above // self.range, (1 << count) - 1)
        self.above -= self.range * value
        self.normalize()
        return value

    def bits(self, count):
        value = 0
        while count > 0:
            taken = min(count, 8)
            value = value << taken | self.flat(taken)
            count -= taken
        return value

    def flag(self, *name):
        chance, count = self.counters.get(name, (1 << 21, 0))
        bit = self.bit(max(chance >> 6, 1))
        chance += (((1 << 22) - 1) * bit - chance) * (131072 // (2 * count + 3)) >> 16
        self.counters[name] = chance, min(count + 1, 1023)
        return bit

    def integer(self, *name):
        size = 0
        while size < 23 and self.flag(*name, "unary", size):
            size += 1
        if size == 0:
            return 0
        top = 2 + self.flag(*name, "top", size)
        return (top << size - 1 | self.bits(size - 1)) - 1


class ModelRun(Run):
    """A run with a context model. A bucket is a list: its check, then its nodes."""

    def __init__(self, data, table_bits):
        super().__init__(data)
        self.table_bits = table_bits
        self.buckets = defaultdict(lambda: [0])
        self.weights = defaultdict(lambda: [2560] * 6)
        self.hashes = []

    def contexts(self, role, *values):
        self.hashes = [mix((6 * role + i + 1) * 0x632BE5AB, value) for i, value in enumerate(values)]

    def nibble(self, count, prefix, use, known=None):
        hashes = [(hashed + prefix * 0x3D4D51CB) * 0x2C9277B5 & U32 for hashed in self.hashes]
        buckets = [self.buckets[hashed >> 32 - self.table_bits] for hashed in hashes]
        checks = [hashed & 0xFFFF | 1 for hashed in hashes]
        seen = tuple(bucket[0] == check for bucket, check in zip(buckets, checks))
        for bucket, check, is_seen in zip(buckets, checks, seen):
            if not is_seen:
                bucket[:] = [check] + [(0, 0)] * 15
        weights, node = self.weights[use, seen], 1
        for shift in reversed(range(count)):
            nodes = [bucket[node] for bucket in buckets]
            inputs = [STRETCH[lean] for lean, _ in nodes]
            chance = logistic(sum(map(int.__mul__, inputs, weights)) >> 13)
            bit = self.bit(chance) if known is None else known >> shift & 1
            error, target = 65536 * bit - chance >> 4, 4095 if bit else -4095
            for i, (lean, uses) in enumerate(nodes):
                weights[i] = max(-32768, min(weights[i] + (inputs[i] * error + 16384 >> 15), 32767))
                buckets[i][node] = lean + ((target - lean) * RATES[uses] + 64 >> 7), min(uses + 1, 7)
            node = 2 * node + bit
        return node - (1 << count)

    def model_byte(self, use, known=None):
        high = self.nibble(4, 0, use, None if known is None else known >> 4)
        return 16 * high + self.nibble(4, high + 1, use + 1, known)


class NumberRun(ModelRun):
    def __init__(self, data, table_bits):
        super().__init__(data, table_bits)
        self.last, self.last_of, self.shapes = [0] * 5, defaultdict(int), 0

    def prepare(self, field):
        orders = [field]
        for earlier in self.last:
            orders.append(mix(orders[-1], earlier))
        by_shapes, by_field = mix(field, self.shapes & 0xFFFFFF), mix(field, self.last_of[field])
        self.contexts(0, field, by_shapes, orders[1], orders[2], orders[5], by_field)

    def remember(self, field, value, shape):
        self.last_of[field] = mix(field << 24, value)
        self.last = [self.last_of[field]] + self.last[:4]
        self.shapes = (self.shapes << 8 | (field & 15) << 4 | shape) & U32

    def symbol(self, field):
        self.prepare(field)
        value = self.nibble(4, 0, 0)
        self.remember(field, value, value)
        return value

    def number(self, field):
        self.prepare(field)
        size, value = 0, 1
        for turn in range(4):
            step = self.nibble(4, turn, 1)
            size += step
            if step < 15:
                break
        for done in range(0, size, 4):
            count = min(size - done, 4)
            value = value << count | (self.nibble(count, value << 6 | size, 2) if done < 20 else self.flat(count))
        self.remember(field, value & U32, min(size, 15))
        return value - 1

    def signed(self, field):
        value = self.number(field)
        return -value if value and self.symbol(field + 1) else value
