"""What the words in a header say about a row or a column."""

import re
import unicodedata


def _pattern(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(words.split())})s?\b".replace("_", " "))


_THINGS = (
    "of|de|visit|flower|host|ind|individual|sample|plant|fruit|seed|specimen|obs|link|partner|"
    "capture|record"
)
# Words that are also epithets (Acacia suma) count only at the start.
TOTAL = _pattern(
    "totals? totaa?le? totaux sum ^(?:tot|suma|summe|somme|soma) gesamt\\w* rowsum colsum subtotal "
    "\u03c3"
)
ABUNDANCE = _pattern(
    "abundance abundancia abundanz abondance abund frequency frequencies freq density sampled "
    "examined observed analy[sz]ed effort sample_size mean average degree richness prevalence "
    "cover biomass percent(?:age)? observation_(?:hour|time) body_(?:size|mass|length) latitude "
    f"longitude ^(?:n|no|nr|num)_(?:{_THINGS}) (?:number|count)s?_(?:{_THINGS}) ^n$ ^count$"
)
# These may also be foods or guilds.
MAYBE_ABUNDANCE = _pattern(f"^(?:{_THINGS}|number|flore|hour)(?=s?$)")
ID = re.compile(r"(?:\w+ )?(?:#|no|nr|num|number|id|code|index)|unnamed 0")
LOWER = _pattern("plant planta plante pflanze flower host hospedeiro resource prey lower tree")
HIGHER = _pattern(
    "pollinator poll? visitor parasite parasitoid insect animal consumer predator higher upper "
    "herbivore frugivore disperser bee bird ant butterfly hummingbird polinizador bestauber"
)
GUILD = _pattern("^(?:bee|bird|ant|butterfly|hummingbird|tree|flower|insect)(?=s?$)")
PARTY = _pattern(
    "species sp spp taxon taxa name code partner from to source target row col column node vertex "
    "genus especie espece art i j"
)
RANK = _pattern("family order class group guild tribe origin sex")
TAXONOMY = _pattern("genus genera genero genre gattung gen epithet author")
COUNT = _pattern(
    "count freq frequency weight value n?visit visitation n number num abundance interaction "
    "strength total individual rate anzahl visita"
)
SURE_COUNT = _pattern(
    "(?:visit|interaction|count)s?_per ^(?:n|no|nr|num|number)_(?:of_)?record ^times ^records"
)
SITE = _pattern(
    "site web webid network plot location locality habitat island transect study treatment"
)
OTHER = _pattern(
    "year month week day date doy time hour minute round season session replicate rep sample lat "
    "latitude lon long longitude altitude elevation temperature type unit note comment remark "
    "observer method reference id record duration"
)


def normal(label: str) -> str:
    """Lower case with no accents, and spaces for what joins words: dots, underscores, capitals."""
    if not label.isascii():
        label = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", label))
    label = re.sub(r"^#\s*(?=[^\W\d])", "number of ", label.replace("%", " percent "))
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


def _other_words(label: str) -> str | None:
    rest = plain = normal(label)
    for pattern in (LOWER, HIGHER, PARTY, RANK, COUNT, SITE, OTHER):
        rest = pattern.sub("", rest)
    return None if rest == plain else rest


def is_heading(label: str) -> bool:
    """Whether a label is made of the words of headers, where a species' name is not."""
    rest = _other_words(label)
    return rest is not None and not re.search(r"[^\W\d]{3}", rest)


def is_plain_heading(label: str) -> bool:
    """A heading with no tag: "plant 1" and "Site A" are species, for all their words."""
    rest = _other_words(label)
    tags = set((rest or "").split()) - {"no", "nr", "of", "de", "#"}
    return rest is not None and not tags and label.lower() not in ("i", "j")


def heads_party(label: str) -> bool:
    """Whether it heads one end of a pair, as "from" does."""
    return label in ("i", "j") or (is_plain_heading(label) and says(PARTY, label))


def heads_labels(headings: list[str]) -> bool:
    """Whether the first of these heads names or codes, though its cells be numbers."""
    return bool(headings) and (is_plain_heading(headings[0]) or is_id(headings[0]))


def is_context(label: str) -> bool:
    """Whether it heads where or when, as "Site" and "Year" do."""
    return is_plain_heading(label) and (says(SITE, label) or says(OTHER, label))


def names_both_levels(headings: list[str]) -> tuple[list[int], list[int]] | None:
    """The places of the headings of each level, if there are both."""
    plain = [at for at, text in enumerate(headings) if is_plain_heading(text)]
    lower, higher = ([at for at in plain if says(kind, headings[at])] for kind in (LOWER, HIGHER))
    return (lower, higher) if lower and higher and lower != higher else None
