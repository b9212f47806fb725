"""A known web, written as raw field data are: with decoys, metadata, sites and awkward names."""

import csv
import io
import random
from collections import Counter
from typing import NamedTuple

GENERA = [
    "Apis",
    "Vespa",
    "Rosa",
    "Salix",
    "Musca",
    "Poa",
    "Carex",
    "Pieris",
    "Time",
    "Aloë",
    "Ficus",
    "Sida",
    "Lasius",
    "Inula",
]
EPITHETS = [
    "alba",
    "nigra",
    "sp. 1",
    "sp",
    "means",
    "cf. rubra",
    "major (L.)",
    "minor, dark",
    "suma",
]
COMMON = [
    "ivy",
    "oak",
    "rose",
    "sage",
    "mint",
    "rue",
    "fern",
    "ash",
    "elm",
    "dock",
    "bee",
    "fly",
    "moth",
    "wasp",
    "thrips",
    "midge",
]
AWKWARD = ["Time sp", "bee 5%", "Musca means", "=1+1", "Site C", "long-horned bee", "Order indet."]

LOWER = ["plant", "Plant species", "host", "HostSpecies", "plant_sp", "Planta", "flower_name"]
HIGHER = ["visitor", "Pollinator species", "parasite", "InsectSpecies", "bee", "Polinizador"]
FOREIGN = [("kasvi", "otus"), ("sp1", "sp2"), ("from", "to"), ("Species", "Kohde")]
COUNTS = [
    "visits",
    "Count",
    "n",
    "freq",
    "No. of visits",
    "abundance",
    "N_interactions",
    "lkm",
    "ABD",
]
SITES = ["site", "Site", "Network ID", "plot", "Locality", "SiteCode"]


def _serial(rng, n):
    start = rng.choice([1, 1, 101])
    return list(range(start, start + n))


def _each(draw):
    return lambda rng, n: [draw(rng) for _ in range(n)]


def _shuffled(rng, n):
    return rng.sample(range(1, n + 1), n)


def _hosts(rng, n):
    return sorted(rng.randint(100, 100 + n) for _ in range(n))


NUMERIC_DECOYS = [
    (["id", "No.", "record", "N.IND", "Host number", "rivi", "Sample_number"], _serial),
    (["specimen", "ID", "nr", "tunnus"], _shuffled),
    (["N.IND", "individual", "Cod"], _hosts),
    (["year", "Jahr", "vuosi", "yr"], _each(lambda rng: rng.randint(2015, 2019))),
    (["duration", "ExposureLength", "kesto", "time (s)"], _each(lambda r: r.randint(11, 99) / 4)),
    (["temp", "Temperature_C", "lampo"], _each(lambda rng: rng.randint(14, 29))),
    (["netted (1=yes, 0=no)", "pollen_collected", "Sex"], _each(lambda rng: rng.randint(0, 1))),
    (["lat", "decimalLatitude", "y_koord"], _each(lambda rng: -rng.randint(1001, 1999) / 64)),
    (["elevation", "Alt_m", "korkeus"], _each(lambda rng: rng.randint(400, 900))),
    (["month", "round", "Wind"], _each(lambda rng: rng.randint(1, 6))),
    (["confidence"], _each(lambda rng: rng.randint(33, 63) / 64)),
]
TEXT_DECOYS = [
    (["date", "Fecha", "pvm"], _each(lambda rng: f"2019-06-{rng.randint(10, 28)}")),
    (["observer", "Collector", "kuka"], _each(lambda rng: rng.choice(["AB", "J. Doe", "CD"]))),
    (
        ["notes", "Remarks", "huom"],
        _each(lambda r: r.choice(["", "", "NA", "wet,\nthen dry", "x2"])),
    ),
    (["Type of interaction", "method"], _each(lambda rng: rng.choice(["net", "seen"]))),
    (["weather", "saa"], _each(lambda rng: rng.choice(["sunny", "cloudy", "rain"]))),
]


class Case(NamedTuple):
    data: bytes
    options: dict
    links: dict


def _species(rng, count, taken):
    style = rng.choice(["latin", "latin", "latin", "common", "code"])
    prefix = rng.choice(["sp", "V", "OTU_", "H"])
    pool = {
        "latin": [f"{genus} {epithet}" for genus in GENERA for epithet in EPITHETS],
        "common": COMMON + [f"{size} {name}" for size in ("small", "red") for name in COMMON],
        "code": [f"{prefix}{number}" for number in range(1, 40)],
    }[style]
    names = rng.sample([name for name in pool if name not in taken], count)
    awkward = rng.choice(AWKWARD)
    if rng.random() < 0.25 and awkward not in (*taken, *names):
        names[rng.randrange(count)] = awkward
    return names


def _records(rng):
    rows = _species(rng, rng.randint(4, 10), ())
    cols = _species(rng, rng.randint(4, 10), rows)
    sites = ["north", "south", "east"][: rng.choice([1, 1, 2, 3])]
    pairs = [(a, b) for a in rows for b in cols if rng.random() < 0.3]
    pairs += [
        (rows[at % len(rows)], cols[at % len(cols)]) for at in range(max(len(rows), len(cols)))
    ]
    counts = [1, 1, 1, 2, 2, 3, 4, 7, 12, 40]
    return rows, cols, [(rng.choice(sites), *pair, rng.choice(counts)) for pair in pairs]


def _decoys(rng, length, most):
    kinds = rng.sample(NUMERIC_DECOYS, rng.randint(0, most))
    kinds += rng.sample(TEXT_DECOYS, rng.randint(0, min(most, 3)))
    return {rng.choice(headings): draw(rng, length) for headings, draw in kinds}


def _family(name):
    return f"Fam{'abcd'[len(name) % 4]}idae"


def long_table(rng):
    _, _, records = _records(rng)
    counted = rng.random() < 0.7
    if not counted:
        records = [(*record[:3], 1) for record in records for _ in range(min(record[3], 3))]
    rng.shuffle(records)
    sites, lower, higher, counts = zip(*records, strict=True)
    told = rng.random() < 0.8
    names = (rng.choice(LOWER), rng.choice(HIGHER)) if told else rng.choice(FOREIGN)
    columns = _decoys(rng, len(records), rng.choice([0, 2, 6]))
    columns |= {names[0]: lower, names[1]: higher}
    if counted:
        columns[rng.choice(COUNTS)] = counts
    if len(set(sites)) > 1:
        columns[rng.choice(SITES)] = sites
    if rng.random() < 0.3:
        columns[rng.choice(["Family", "visitor_family"])] = list(map(_family, higher))
    order = rng.sample(list(columns), len(columns))
    if not told:  # then only their order says which is the lower level
        first, second = sorted(map(order.index, names))
        order[first], order[second] = names
    table = [order, *zip(*(columns[name] for name in order), strict=True)]
    if told and len(order) > 3 and rng.random() < 0.1:
        table.insert(0, ["Survey", "", "Details", *[""] * (len(order) - 3)])
    return table, records


def matrix(rng):
    rows, cols, records = _records(rng)
    cells = Counter()
    for *key, count in records:
        cells[tuple(key)] += count
    lines = sorted({key[:2] for key in cells}, key=lambda line: (line[0], rows.index(line[1])))
    zero = rng.choice([0, 0, 0, "", "NA"])
    counts = {col: [cells[(*line, col)] or zero for line in lines] for col in cols}
    sites, names = zip(*lines, strict=True)
    others = _decoys(rng, len(lines), rng.choice([0, 1, 3]))
    if len(set(sites)) > 1:
        others[rng.choice(SITES)] = sites
    if rng.random() < 0.3:
        others[rng.choice(["Family", "taxonomy"])] = list(map(_family, names))
    if rng.random() < 0.2:
        others[rng.choice(["Floral abundance", "No. of flowers"])] = [
            rng.randint(1, 99) for _ in lines
        ]
    before, after = [], []
    for heading in rng.sample(list(others), len(others)):
        rng.choice([before, after]).append((heading, others[heading]))
    if rng.random() < 0.2:
        totals = [sum(cells[(*line, col)] for col in cols) for line in lines]
        after.insert(0, (rng.choice(["Total", "sum", "Row totals"]), totals))
    named = (rng.choice(["species", *LOWER]), names)
    if rng.random() < 0.15:
        after.append(named)
    else:
        at = rng.choice([0, len(before)])
        before.insert(at, named if at or rng.random() < 0.5 else ("", names))
    columns = [*before, *counts.items(), *after]
    table = [[heading for heading, _ in columns], *zip(*(c for _, c in columns), strict=True)]
    if rng.random() < 0.15:
        sums = {col: sum(n for (*_, c), n in cells.items() if c == col) for col in cols}
        table.append(["Total" if c is names else sums.get(heading, "") for heading, c in columns])
    return table, records


def raw_case(seed):
    rng = random.Random(seed)
    table, records = rng.choice([long_table, matrix])(rng)
    file = io.StringIO()
    csv.writer(file, delimiter=rng.choice(",,;\t")).writerows(table)
    links = Counter()
    for _, lower, higher, count in records:
        links[lower, higher] += count
    pooled = len({record[0] for record in records}) > 1 and rng.random() < 0.7
    return Case(file.getvalue().encode(), {"pool": True} if pooled else {}, dict(links))
