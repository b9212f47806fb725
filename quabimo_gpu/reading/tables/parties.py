"""Which columns of a long table hold the two species."""

import functools
import itertools
from collections.abc import Sequence

from quabimo_gpu.reading.common import coding
from quabimo_gpu.reading.common.account import Claim, Says
from quabimo_gpu.reading.common.advice import Doubt
from quabimo_gpu.reading.evidence import contents, words
from quabimo_gpu.reading.tables.counts import says
from quabimo_gpu.reading.tables.fields import Field
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.text import some

_NAMING = words.ORGANISM | words.NAME | words.FEATURE | words.EPITHET | words.END
_DESCRIBING = (
    words.RANK | words.SITE | words.OCCASION | words.MEASURE | words.NOTE | words.SUMMARY
) | (words.COUNT - {"visit", "interaction"})


def _claim(field: Field, has_ends: bool) -> Claim:
    label = field.label
    if not field.is_text:
        coded = label.has(_NAMING) and label.only(_NAMING | words.CODE | words.NUMBER)
        counted = label.words[:1] and label.words[0] in words.NUMBER
        usable = coded and not counted and contents.are_whole(field.numbers)
        return Claim.OPEN if usable and says(field.heading) < Says.AMOUNT else Claim.NONE
    latin = contents.are_latin(field.texts)
    if label.has(_DESCRIBING) or contents.are_dates(field.texts):
        return Claim.GOOD if latin and label.has(words.NAME) and label.owner else Claim.NONE
    if says(field.heading) >= Says.MAYBE and not (latin or label.owner):
        return Claim.NONE
    if label.has(words.GENUS) and not (latin or label.has(words.NAME - {"name"})):
        return Claim.GOOD
    names = label.has(words.NAME - {"name", "nome", "nom", "nombre"} | words.FEATURE)
    wordy_tags = any(len(tag) > 1 and not tag.isdecimal() for tag in label.tags)
    if label.has(words.CODE | words.NUMBER | words.INDIVIDUAL) and not label.has(words.FEATURE):
        each_once = len(field.codes) > 4 and coding.distinct(field.codes) == len(field.codes)
        if latin or ((label.owner or names) and not each_once):
            return Claim.GOOD
        return Claim.OPEN if label.owner or names else Claim.NONE
    if names or (label.owner and (latin or not wordy_tags)) or (has_ends and label.has(words.END)):
        return Claim.NAMED
    if latin:
        return Claim.GOOD
    ranks = not words.is_blank(field.heading) and contents.are_taxonomy(field.texts)
    return Claim.NONE if ranks else Claim.OPEN


class Party:
    """A column that may name species; or two, of genera and epithets."""

    def __init__(self, fields: list[Field], claim: Claim) -> None:
        self.fields = fields
        self.claim = claim
        self.owner = next(filter(None, (field.label.owner for field in fields)), "")
        self.is_text = fields[0].is_text
        self.is_latin = len(fields) > 1 or contents.are_latin(fields[0].texts)
        self.name = " + ".join(field.name for field in fields)

    @functools.cached_property
    def codes(self) -> coding.Codes:
        """Equal for equal names."""
        return coding.joined([field.codes for field in self.fields])

    @property
    def merit(self) -> tuple[int, bool, bool, bool]:
        """The higher, the likelier."""
        specific = self.fields[-1].label.has(words.NAME - {"name"})
        return self.claim, self.is_latin, specific, len(self.fields) == 1

    def spells(self, other: "Party") -> bool:
        """Whether the other's words are within this one's names, as a genus is."""
        rows = range(0, len(self.codes), 1 + len(self.codes) // 200)
        mine, theirs = (
            [words.normal(" ".join(f.grid.text(row, 0) for f in party.fields)) for row in rows]
            for party in (self, other)
        )
        within = [b in a for a, b in zip(mine, theirs, strict=True) if len(b) > 2]
        return self.is_text and other.is_text and sum(within) > 0.8 * len(within)

    def outranks(self, other: "Party") -> bool:
        """Whether the other, which has no more merit, only says more about the same species."""
        if self.owner and self.owner == other.owner and self.claim > other.claim:
            return self.is_latin or not other.is_latin
        if not coding.determines(self.codes, other.codes):
            return False
        if self.owner and other.owner:
            return self.owner == other.owner
        twins = contents.chance_to_determine(other.codes, self.codes) < 0.01
        return twins or (self.spells(other) and self.is_latin)


def _genus_of(field: Field, fields: Sequence[Field]) -> Field | None:
    """The column of genera that belongs with a column of epithets."""
    if not (field.is_text and field.label.has(words.NAME | words.EPITHET)):
        return None
    if field.label.has(words.GENUS | words.RANK | words.CODE) or contents.are_latin(field.texts):
        return None
    genera = [
        other
        for other in fields
        if other.is_text
        and other.label.has(words.GENUS)
        and not other.label.has(words.NAME - {"name"})
        and (other.label.owner == field.label.owner or other.at + 1 == field.at)
        and not (field.label.owner and other.label.owner not in ("", field.label.owner))
    ]
    near = min(genera, key=lambda other: abs(other.at + 0.75 - field.at), default=None)
    fits = near and (near.at + 1 == field.at or contents.are_epithets(field.texts))
    return near if fits else None


def find_parties(fields: Sequence[Field]) -> list[Party]:
    """Every column as a party, the likeliest first. Mere descriptions of another have no claim."""
    has_ends = sum(field.label.has(words.END) for field in fields) > 1
    pairs = {field.at: genus for field in fields if (genus := _genus_of(field, fields))}
    parties = [
        Party([pairs[field.at], field], Claim.NAMED)
        if field.at in pairs
        else Party([field], _claim(field, has_ends))
        for field in fields
        if field not in pairs.values()
    ]
    parties.sort(key=lambda party: party.merit, reverse=True)
    standing = [party for party in parties if party.claim][:40]
    for better, other in itertools.combinations(standing, 2):
        enough = sum(party.claim > Claim.NONE for party in standing) > 2
        same = better.owner and better.owner == other.owner
        if (
            better.claim >= Claim.GOOD
            and other.claim
            and (enough or same)
            and better.outranks(other)
        ):
            other.claim = Claim.NONE
    return sorted(parties, key=lambda party: party.merit, reverse=True)


def pairing(parties: Sequence[Party]) -> Claim:
    """How clearly two columns of text name different organisms: by headings, or by values alone."""
    clear = [party for party in parties if party.claim >= Claim.GOOD and party.is_text]
    found = Claim.NONE
    for pair in itertools.combinations(clear[:6], 2):
        owners = {party.owner for party in pair} - {""}
        if len(owners) == 2 or all(party.fields[0].label.has(words.END) for party in pair):
            return Claim.NAMED
        nested = any(coding.determines(a.codes, b.codes) for a, b in (pair, pair[::-1]))
        if all(party.is_latin for party in pair) and not nested:
            found = Claim.GOOD
    return found


def _in_order(pair: Sequence[Party]) -> list[Party]:
    """The first column is the lower level, unless the headings say otherwise."""
    first, last = sorted(pair, key=lambda party: party.fields[0].at)

    def speaks_against(lower: Party, higher: Party) -> bool:
        return lower.owner in words.HIGHER or higher.owner in words.LOWER

    guilds = first.owner in words.CONSUMER and last.owner in words.HIGHER - words.CONSUMER
    turned = guilds or (speaks_against(first, last) and not speaks_against(last, first))
    return [last, first] if turned else [first, last]


def _clear_winners(parties: list[Party], needed: int, given: list[Party]) -> list[Party] | None:
    standing = [party for party in parties if party.claim]
    if len(standing) > needed:
        varying = [p for p in standing if p.owner or any(field.varies for field in p.fields)]
        standing = varying if len(varying) >= needed else standing
    if sum(party.is_text for party in standing) >= needed:
        coded = [party for party in standing if not party.is_text and party.owner]
        owned = {party.owner for party in (*standing, *given) if party.is_text}
        weakest = [party for party in standing if party.is_text][needed - 1]
        standing = [
            party
            for party in standing
            if party.is_text or (party in coded and party.owner not in owned and not weakest.owner)
        ]
    best, rest = standing[:needed], standing[needed:]
    if len(best) < needed or (rest and not best[-1].claim > max(rest[0].claim, Claim.OPEN)):
        return None
    rivals = (party for party in rest if party.claim >= Claim.GOOD)
    chosen = (*best, *given)
    explained = (any(coding.determines(a.codes, b.codes) for a in chosen) for b in rivals)
    return best if all(explained) else None


def _unheaded_numbers(parties: list[Party], needed: int) -> list[Party] | None:
    """Species that are numbered, under headings that say nothing: they come before the count."""
    blank = [p for p in parties if p.claim or says(p.fields[0].heading) == Says.NOTHING]
    blank = [p for p in blank if p.claim or not p.is_text]
    has_count = any(says(party.fields[0].heading) >= Says.MAYBE for party in parties)
    first = sorted(blank, key=lambda party: party.fields[0].at)[:needed]
    fits = needed <= len(blank) <= needed + (not has_count)
    return first if fits and all(party in first for party in blank if party.claim) else None


def choose_species(
    free: Sequence[Field], lower: list[Field], higher: list[Field]
) -> tuple[list[Field], list[Field]]:
    """The columns of both levels, as far as they are not given."""
    needed, parties = (not lower) + (not higher), find_parties(free)
    given = [Party(fields, Claim.NAMED) for fields in (lower, higher) if fields]
    for party in parties:
        if any(each.owner and each.owner == party.owner for each in given):
            party.claim = Claim.NONE
    parties.sort(key=lambda party: party.merit, reverse=True)
    counts = [p for p in parties if not p.is_text and says(p.fields[0].heading) >= Says.AMOUNT]
    if len(free) - len(counts) < needed:
        raise InputError("a long table needs two columns of species, beside its counts")
    if len(free) == needed:
        found: list[Party] | None = [Party([field], Claim.NAMED) for field in free]
    else:
        found = _clear_winners(parties, needed, given) or _unheaded_numbers(parties, needed)
    if found is None:
        raise _doubt([party for party in parties if party not in counts], lower, higher)
    found = _in_order(found) if needed == 2 else found
    return lower or found[0].fields, higher or found[-1].fields


def _doubt(parties: list[Party], lower: list[Field], higher: list[Field]) -> Doubt:
    likely = [party for party in parties if party.claim]
    if len(likely) < 2:
        likely += sorted(parties[len(likely) :], key=lambda party: not party.is_text)[:4]

    def keys(party: Party) -> list[str]:
        return [field.key for field in party.fields]

    if lower or higher:
        choices = [{"higher" if lower else "lower": keys(party)} for party in likely]
    else:
        pairs = map(
            _in_order,
            sorted(itertools.combinations(likely[:6], 2), key=lambda pair: likely.index(pair[1])),
        )
        choices = [{"lower": keys(first), "higher": keys(last)} for first, last in pairs]
    cause = f"the species may be in any of the columns {some([party.name for party in likely], 6)}"
    return Doubt(cause, *choices, weighable=True)


def claim_of(chosen: list[Field], fields: Sequence[Field]) -> Claim:
    """Of the columns that were taken for a level, among all."""
    own = (party.claim for party in find_parties(fields) if set(party.fields) & set(chosen))
    return max(own, default=Claim.OPEN)
