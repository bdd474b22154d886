from contextlib import ExitStack, closing

import pytest
from hypothesis import settings

from modtwin import ModtwinError, Twin
from tests.support.linked import linking_runtime
from tests.support.wires import TRANSPORTS, open_wire

settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--linked", action="store_true", help="run twins on the linked firmware")


@pytest.fixture(scope="session")
def linked_runtime(tmp_path_factory):
    return linking_runtime(tmp_path_factory.mktemp("linked"))


@pytest.fixture(autouse=True)
def _link_if_asked(request, monkeypatch):
    if request.config.getoption("linked"):
        monkeypatch.setenv("MODTWIN_RUNTIME", request.getfixturevalue("linked_runtime"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """Skip a test that asks for a pty on Windows."""
    try:
        return (yield)
    except ModtwinError as error:
        if "Windows has no pty" in str(error):
            pytest.skip("needs a pty")
        raise


pytest_runtest_setup = pytest_runtest_call


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def start(cleanup):
    """Starts twins, on the manual clock by default. A fault in their firmware fails the test."""

    def check(twin):
        assert twin.info()["errors"] == 0

    def start(device="mv210-202", **options):
        twin = cleanup.enter_context(Twin(device, **{"clock": "manual", **options}))
        cleanup.callback(check, twin)
        return twin

    return start


@pytest.fixture
def connect(cleanup):
    """Opens a bare wire to a twin."""
    return lambda twin, transport="tcp": cleanup.enter_context(closing(open_wire(twin, transport)))


@pytest.fixture(params=TRANSPORTS)
def transport(request):
    return request.param


@pytest.fixture
def wired(start, connect, transport):
    """Starts a twin and opens a wire to it, once for each transport."""

    def wired(device="mv210-202", **options):
        line = {} if transport == "tcp" else {transport: "pty", "baud": 115200}
        twin = start(device, **line, **options)
        return twin, connect(twin, transport)

    return wired
