import pytest

from tests.support.esp32_emulator import require


@pytest.fixture(scope="session", autouse=True)
def _emulator():
    require()
