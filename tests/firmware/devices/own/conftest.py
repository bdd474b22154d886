import pytest

from tests.support.sheets import write_sheet


@pytest.fixture
def own(start, connect, tmp_path):
    """Starts a device with these rows. Gives the twin, and a wire to it."""

    def own(*rows, above=(), code=None, **options):
        twin = start(write_sheet(tmp_path, *rows, above=above, code=code), **options)
        return twin, connect(twin)

    return own
