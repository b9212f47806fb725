import pytest

from quabimo_gpu.batch.nulls import tasks
from quabimo_gpu.batch.store import manifest


@pytest.fixture
def searched(monkeypatch):
    """The numbers of the nulls that this process searches; None for an observed web."""
    numbers = []
    monkeypatch.setattr(manifest, "PAUSES", (0, 0, 0))
    nulls, observed = tasks.search_nulls, tasks.search_observed
    monkeypatch.setattr(
        tasks,
        "search_nulls",
        lambda *a: numbers.extend(a[1].numbers if a[1].measures else ()) or nulls(*a),
    )
    monkeypatch.setattr(tasks, "search_observed", lambda *a: numbers.append(None) or observed(*a))
    return numbers
