"""Turns the options of a single twin into a plan, as `plant_file` does for a plant."""

import os
from collections.abc import Mapping

from modtwin.config.configuration import Configuration
from modtwin.config.device_file import merge_values, read_setup
from modtwin.config.device_file.setup import Setup
from modtwin.config.plan import Member, SerialLink, TcpLink
from modtwin.core.line import Line, choose_port, is_new_pty, is_pty
from modtwin.endpoint import Endpoint
from modtwin.errors import ModtwinError
from modtwin.maps.catalog import Model


def plan_twin(
    model: Model,
    *,
    tcp: str | int | None,
    rtu_over_tcp: str | int | None,
    rtu: str | None,
    ascii: str | None,
    baud: int | None,
    format: str | None,
    frame_gap: float,
    strict_gaps: bool,
    echo: bool | None,
    unit: int | None,
    clock: str,
    config: str | os.PathLike[str] | None,
    values: Mapping[str, object],
) -> tuple[Member, Line]:
    """Check the options of `Twin`, and return the device with its links, and its line settings.

    An option that is given takes priority over the `config` file.
    """
    mode, serial_port = choose_port(rtu, ascii)
    setup = Setup(unit=model.unit) if config is None else read_setup(model, config)
    merged = merge_values(model, setup.values, values)
    member = Member(
        model.name, Configuration(model, setup.unit if unit is None else unit, clock, merged)
    )
    if serial_port:
        setup.check_mode(mode)
    elif member.is_master and setup.path:
        raise ModtwinError(
            f"with {setup.path} the device is a master, which needs a serial line; "
            f"give --{setup.line.mode} PORT or --{setup.line.mode} pty"
        )
    if echo is None:  # the file describes the real device's wires, and a pty never echoes
        on_pty = serial_port and (is_new_pty(serial_port) or is_pty(serial_port))
        echo = setup.line.echo and not on_pty
    line = Line(
        mode if serial_port else setup.line.mode,
        setup.line.baud if baud is None else baud,
        setup.line.format if format is None else format,
        frame_gap,
        strict_gaps,
        echo,
    )
    for flag, port in (("--tcp", tcp), ("--rtu-over-tcp", rtu_over_tcp)):
        if port is not None:
            member.links.append(TcpLink(Endpoint.parse(port, flag), flag != "--tcp"))
    if serial_port:
        member.links.append(SerialLink(serial_port, line))
    return member, line
