import pytest

from tests.firmware.devices.altosonic_v.host import Host


@pytest.fixture
def host_of(start, connect):
    """Starts a twin with these values, and gives a host that reaches it over TCP."""

    def host_of(**values):
        twin = start("altosonic-v", set=values)
        return Host(twin, connect(twin))

    return host_of


@pytest.fixture
def host(host_of):
    return host_of()


@pytest.fixture(params=["rtu", "ascii"])
def on_line(request, start, connect):
    """Starts a twin on a serial line, once in each mode. Gives it and the line's other end."""

    def on_line(device="altosonic-v", **options):
        twin = start(device, **{request.param: "pty"}, baud=115200, **options)
        return twin, connect(twin, request.param)

    return on_line
