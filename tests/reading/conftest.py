import pytest

import quabimo_gpu as qb


@pytest.fixture
def read(tmp_path):
    """Reads a file with this content."""

    def read_content(content, several=False, **options):
        path = tmp_path / "web.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return (qb.read_webs if several else qb.read_web)(path, **options)

    return read_content
