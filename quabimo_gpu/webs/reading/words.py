"""What the words in a header say about a row or a column."""

import re


def _pattern(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(words.split())})s?\b".replace("_", " "))


_THINGS = "of|visit|flower|host|ind|individual|sample|plant|fruit|seed|specimen|obs|link|partner"
TOTAL = _pattern(
    "totals? totaa?le? totaux sum suma summe somme soma gesamt\\w* rowsum colsum subtotal \u03c3"
)
ABUNDANCE = _pattern(
    "abundance abundancia abundanz abund frequency frequencies freq density sampled examined "
    "analy[sz]ed effort sample_size mean average degree richness prevalence cover biomass "
    "body_(?:size|mass|length) latitude longitude "
    f"(?:n|no|nr|num|number|count)s?_(?:{_THINGS}) ^n$ ^count$"
)
ID = re.compile(r"(?:\w+ )?(?:#|no|nr|num|number|id|code|index)|unnamed 0")
LOWER = _pattern("plant planta plante pflanze flower host hospedeiro resource prey lower tree")
HIGHER = _pattern(
    "pollinator pol visitor parasite parasitoid insect animal consumer predator higher upper "
    "herbivore frugivore disperser bee bird ant butterfly hummingbird polinizador bestäuber"
)
PARTY = _pattern(
    "species sp spp taxon taxa name partner from to source target row col column node vertex "
    "genus especie espèce art i j"
)
RANK = _pattern("family order class group guild tribe origin sex")
COUNT = _pattern(
    "count freq frequency weight value visit visitation n number num abundance interaction "
    "strength total individual rate anzahl visita"
)
SITE = _pattern(
    "site web webid network plot location locality habitat island transect study treatment"
)
OTHER = _pattern(
    "year month day date time hour round season lat latitude lon long longitude altitude elevation "
    "temperature type unit note comment remark observer method reference id record duration"
)


def normal(label: str) -> str:
    """Lower case, with spaces for the dots, underscores and capitals that join words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z0-9])", " ", label)
    return " ".join(re.sub(r"[^\w#]|_", " ", spaced).lower().split())


def says(pattern: re.Pattern[str], label: str) -> bool:
    """Whether a label has one of these words. A name that looks like a formula has none."""
    return not re.match(r"[-=+@].*\(", label) and bool(pattern.search(normal(label)))


def is_id(label: str) -> bool:
    """Whether a label heads running numbers."""
    return bool(ID.fullmatch(normal(label)))


def heads_row_numbers(label: str) -> bool:
    """Whether it may head the first column that R's `write.csv` adds. `read.csv` calls that X."""
    return label in ("", "X") or is_id(label)


def is_heading(label: str) -> bool:
    """Whether a label is made of the words of headers, where a species' name is not."""
    rest = plain = normal(label)
    for pattern in (LOWER, HIGHER, PARTY, RANK, COUNT, SITE, OTHER):
        rest = pattern.sub("", rest)
    return rest != plain and not re.search(r"[^\W\d]{3}", rest)
