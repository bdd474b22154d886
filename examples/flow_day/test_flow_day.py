"""Test a master against a day of an ALTOSONIC V, in a second: `pytest examples/flow_day`."""

from pathlib import Path

import pytest
from pymodbus.client import ModbusTcpClient

from modtwin.pytest_plugin import Factory

FAILURE_PATH1, PROCESS_TOTAL = 1037, 5000  # a coil, and a long in litres


class Logger:
    """The master under test. It logs when a path fails or returns, and reads the total."""

    def __init__(self, meter: ModbusTcpClient) -> None:
        self.events: list[str] = []
        self.total_m3 = 0.0
        self._meter = meter
        self._failed = [False] * 5

    def poll(self, time: str) -> None:
        failed = list(self._meter.read_coils(FAILURE_PATH1, count=5).bits[:5])
        for path, (now, before) in enumerate(zip(failed, self._failed, strict=True), 1):
            if now != before:
                self.events.append(f"{time} path {path} {'failed' if now else 'is back'}")
        self._failed = failed
        high, low = self._meter.read_holding_registers(PROCESS_TOTAL, count=2).registers
        self.total_m3 = (high << 16 | low) / 1000


def test_the_logger_sees_the_path_failure_and_the_days_volume(modtwin: Factory) -> None:
    twin = modtwin("altosonic-v", clock="manual", scenario=Path(__file__).with_name("day.csv"))
    assert twin.tcp
    with ModbusTcpClient(twin.tcp.host, port=twin.tcp.port, timeout=0.3, retries=5) as meter:
        logger = Logger(meter)
        twin.advance(60)
        for minute in range(1, 24 * 60, 10):  # at 00:01, 00:11, and so on
            logger.poll(f"{minute // 60:02}:{minute % 60:02}")
            twin.advance(600)

    assert logger.events == ["13:01 path 3 failed", "15:31 path 3 is back"]
    # One pump for 1 + 3 hours, and two for 12. Four paths still measure the flow.
    assert logger.total_m3 == pytest.approx(4 * 600 + 12 * 1200, abs=0.1)
    assert twin.faults() == []  # it has met both lost replies, and asked again
    assert twin.writes() == []
