"""Turns the options of a single twin into a plan, as `plant_file` does for a plant."""

import os
from collections.abc import Mapping

from modtwin.config.configuration import Configuration
from modtwin.config.device_file import merge_values, read_setup
from modtwin.config.device_file.setup import Setup
from modtwin.config.plan import Member, NetworkLink, SerialLink
from modtwin.config.scenario import Scenario
from modtwin.core.line import Line, choose_port, is_new_pty, is_pty
from modtwin.core.tls import Certificates
from modtwin.endpoint import Endpoint
from modtwin.errors import ModtwinError, flag_for
from modtwin.maps.catalog import Model


def plan_twin(
    model: Model,
    *,
    ports: Mapping[str, str | int | None],
    certificates: Certificates,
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
    scenario: Scenario | None,
) -> tuple[Member, Line]:
    """Check the options of `Twin`, and return the device with its links, and its line settings.

    `ports` are by their kind of link. A given option takes priority over the `config` file.
    """
    mode, serial_port = choose_port(rtu, ascii)
    setup = Setup(unit=model.unit) if config is None else read_setup(model, config)
    merged = merge_values(model, setup.values, values)
    configuration = Configuration(model, setup.unit if unit is None else unit, clock, merged)
    member = Member(model.name, configuration, scenario=scenario)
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
    if ports["tls"] is None:
        certificates.refuse_without_tls()
    for kind, port in ports.items():
        if port is not None:
            endpoint = Endpoint.parse(port, flag_for(kind))
            member.links.append(NetworkLink(endpoint, kind, certificates))
    if serial_port:
        member.links.append(SerialLink(serial_port, line))
    return member, line
