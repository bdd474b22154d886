import pytest

from tests.firmware.devices.eilersen_5024g.terminal import Terminal


@pytest.fixture
def twin(start):
    return start("eilersen-5024g")


@pytest.fixture
def terminal(twin, connect):
    return Terminal(twin, connect(twin))
