"""Exports of Global Biotic Interactions, in which each row says which way its link runs."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.reading.evidence import words
from quabimo_gpu.reading.tables.fields import Field

# In most kinds of interaction the source acts on the target. In these it is acted on.
_PASSIVE = re.compile(r".* by$|(\w+ )*host of$|has (?!.*(host|habitat|roost))|provides ")
UNNAMED = ("no:match", "no name")


class Export(NamedTuple):
    """The columns that matter."""

    source: Field
    target: Field
    kind: Field | None
    site: Field | None

    def turned_rows(self) -> NDArray[np.bool_]:
        """Where the source is the lower level."""
        if self.kind is None:
            return np.zeros(len(self.source.codes), np.bool_)
        passive = {text for text in self.kind.texts if _PASSIVE.match(words.normal(text))}
        return np.array([text in passive for text in self.kind.cells])


def recognise(fields: Sequence[Field]) -> Export | None:
    """By its headings, in either spelling: sourceTaxonName or source_taxon_name."""
    known = {words.normal(field.heading): field for field in fields if field.is_filled}
    if not {"source taxon name", "target taxon name"} <= set(known):
        return None
    return Export(
        known["source taxon name"],
        known["target taxon name"],
        known.get("interaction type name") or known.get("interaction type"),
        known.get("locality name") or known.get("locality"),
    )
