import pytest

import drbd_dsl as d


@pytest.fixture
def read(tmp_path):
    """Load text or bytes as a file."""

    def read(source, name="tree.dft", **options):
        path = tmp_path / name
        path.write_bytes(source.encode() if isinstance(source, str) else source)
        return d.load(path, **options)

    return read
