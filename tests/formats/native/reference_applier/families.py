"""The sections "Levels" and "Headers" of docs/native-encoders.md."""
from collections import Counter, namedtuple
from functools import partial

import hash_chain
from buffers import require
from chunks import Chunks, Go, Klauspost
from hash_chain import LEVELS, Model
from libdeflate import Libdeflate
from miniz import Miniz
from tables import count_runs, dynamic_header, hand_out, list_runs, needed

ZLIB, LIBDEFLATE, LIBDEFLATE_FASTEST, MINIZ, GO, GO_FASTEST, KLAUSPOST_5, KLAUSPOST_6 = range(8)
LOOKBACK = 327680
Settings = namedtuple("Settings", "family model variant")
# `offset` is that of `text` in the stream's text, and `earlier` is the lookback before it.
Place = namedtuple("Place", "text history offset ends_stream earlier")
Family = namedtuple("Family", "choose plan header reuses_tables", defaults=[False])
FIRST_SETTINGS = Settings(ZLIB, LEVELS[6], 0)
GO_MODEL = LEVELS[6]._replace(hash=3, hash_bits=17, min_length=4, good=258, short_length=4, max_distance=32768)
MODELS = {
    **LEVELS,
    10: LEVELS[6]._replace(hash=4, hash_bits=16, lazy=1, nice=65, max_chain=35, short_distance=8192),
    11: LEVELS[6]._replace(hash=4, lazy=0, nice=32, max_chain=2),
    12: LEVELS[6]._replace(good=32, lazy=128, short_distance=8191),
    **dict.fromkeys(range(13, 17), GO_MODEL),
}


def decode_settings(run, settings):
    level = run.integer("Level")
    if level == 0:
        return settings
    require(level in MODELS, "level")
    changed, family = run.integer("Changed"), max(level - 9, ZLIB)
    model = Model(*(run.integer("FieldValue") if changed >> k & 1 else own for k, own in enumerate(MODELS[level])))
    variant = run.integer("Variant") if family != ZLIB else 0
    most_bits = 17 if model.hash in (hash_chain.ZLIB, hash_chain.GO) else 16
    require(model.hash <= (3 if family == ZLIB else 4) and 8 <= model.hash_bits <= most_bits, "hash")
    require(3 <= model.min_length <= 8 and model.max_chain <= 4096 and model.max_distance <= 32768, "model")
    variants = range(15, 24) if family >= KLAUSPOST_5 else [1] if family < MINIZ else []
    require(variant == 0 or variant in variants, "variant")
    return Settings(family, model, variant)


def open_family(settings, chains, place):
    family, _, variant = settings
    header = partial(sorted_header, settings)
    if family in (ZLIB, GO):
        return Family(chains.choose, None, header if family == GO else None)
    if family < MINIZ:
        encoder = Libdeflate(chains, place, family == LIBDEFLATE_FASTEST, variant == 1)
    elif family == MINIZ:
        encoder = Miniz(chains, place)
    elif family == GO_FASTEST:
        encoder = Chunks(place, 0, LOOKBACK, Go)
    else:
        encoder = Chunks(place, variant, 131072, partial(Klauspost, family == KLAUSPOST_6))
    return Family(encoder.choose, encoder.plan, header, family >= KLAUSPOST_5)


def sorted_header(settings, run, counts):
    is_full = settings.family >= KLAUSPOST_5 and run.flag("IsFull")
    litlen = build(settings, counts[0], 14 if settings.family < MINIZ else 15)
    distance = build(settings, counts[1], 15)
    litlen_count, distance_count = needed(litlen, 286 if is_full else 257), needed(distance, 30 if is_full else 1)
    runs = list_runs(litlen[:litlen_count] + distance[:distance_count], litlen_count, True, lambda value, _: value)
    return dynamic_header(litlen_count, runs, build(settings, count_runs(runs), 7), 0)


def build(settings, counts, max_bits):
    family, _, variant = settings
    used = sorted((symbol for symbol, count in enumerate(counts) if count), key=lambda symbol: counts[symbol])
    lengths = [0] * len(counts)
    if len(used) >= 2:
        merge = merge_packages if family >= GO else merge_queues
        hand_out(lengths, merge([counts[symbol] for symbol in used], max_bits), used)
        return lengths
    if family >= GO:
        used = used or [0]
    elif family < MINIZ and (used or variant == 0):
        used = [0, max(used + [1])]
    return [int(symbol in used) for symbol in range(len(counts))]


def merge_queues(weights, max_bits):
    leaves, nodes, parents = list(weights), [], {}
    for node in range(len(weights) - 1):
        weight = 0
        for _ in range(2):
            oldest = len(parents)
            if leaves and (oldest == node or leaves[0] <= nodes[oldest]):
                weight += leaves.pop(0)
            else:
                weight += nodes[oldest]
                parents[oldest] = node
        nodes.append(weight)
    have, depths = Counter({0: 1}), {}
    for node in reversed(range(len(nodes))):
        depths[node] = depths[parents[node]] + 1 if node in parents else 0
        length = max(n for n in range(min(depths[node], max_bits - 1) + 1) if have[n] > 0)
        have[length] -= 1
        have[length + 1] += 2
    return have.elements()


def merge_packages(weights, max_bits):
    """An item is its weight and the ranks of the symbols in it."""
    leaves, row = [(weight, (rank,)) for rank, weight in enumerate(weights)], []
    for _ in range(min(max_bits, len(weights) - 1)):
        packages = [(first[0] + second[0], first[1] + second[1]) for first, second in zip(row[0::2], row[1::2])]
        row = sorted(packages + leaves, key=lambda item: item[0])
    return Counter(rank for _, ranks in row[:2 * len(weights) - 2] for rank in ranks).values()
