import pytest

from tests.readers.reading import read_path


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Save bytes or text under a name, and read them back."""
    folder = tmp_path_factory.mktemp("inputs")

    def save_and_read(data, name="input", **options):
        (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return read_path(folder / name, **options)

    return save_and_read
