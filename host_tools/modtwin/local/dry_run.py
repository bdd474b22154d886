"""Checks a configuration by starting the firmware with it on this machine."""

from modtwin.config.configuration import Configuration
from modtwin.config.plan import Member
from modtwin.endpoint import LOOPBACK, Endpoint
from modtwin.local.firmware import Firmware
from modtwin.local.runtime import find_runtime


def dry_run(configuration: Configuration) -> None:
    """Start the device with no Modbus link and stop it. Raise ModtwinError if it cannot start."""
    member = Member(configuration.model.name, configuration)
    Firmware([member], find_runtime(), Endpoint(LOOPBACK, 0), state=None, record=0).stop()
