import pytest

from quabimo_gpu.batch import tasks


@pytest.fixture
def searched(monkeypatch):
    """The numbers of the nulls that this process searches; None for an observed web."""
    numbers = []
    nulls, observed = tasks.search_nulls, tasks.search_observed
    monkeypatch.setattr(tasks, "search_nulls", lambda *a: numbers.extend(a[1]) or nulls(*a))
    monkeypatch.setattr(tasks, "search_observed", lambda *a: numbers.append(None) or observed(*a))
    return numbers
