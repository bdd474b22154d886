"""The class `Plant`, which starts and controls several devices from Python."""

import os
from collections.abc import Iterator, Mapping
from typing import Self

from modtwin.config.plant_file import read_plant
from modtwin.launch import Launch, Trace
from modtwin.twin import Twin


class Plant(Mapping[str, Twin]):
    """Several twins that run in one process and share a clock, described by a TOML file.

    A plant is a mapping from each device's name in the file to its `Twin`. `close()` or the end
    of a `with` block stops them all. docs/plants.md describes the file.

    Example:
        with Plant("plant.toml", clock="manual") as plant:
            for name, twin in plant.items():
                print(name, twin.device, twin.tcp, twin.unit)
            plant.advance(60)

    Args:
        config: The path of the TOML file.
        control: "[HOST:]PORT" for the control channel. Port 0 picks a free port.
        clock: "real" or "manual". The default is that of the file, or else "real".
        state: A folder for the devices' stored state, with a subfolder for each device.
        runtime, record, trace, pcap, panel: As for `Twin`, and for the whole plant.

    Attributes:
        runtime, pid, control, panel: As for `Twin`.

    Raises:
        ModtwinError: If the file or an argument is wrong, or a port cannot be opened.
    """

    def __init__(
        self,
        config: str | os.PathLike[str],
        *,
        control: str | int = 0,
        clock: str | None = None,
        state: str | os.PathLike[str] | None = None,
        runtime: str | None = None,
        record: bool = False,
        trace: Trace | None = None,
        pcap: str | os.PathLike[str] | None = None,
        panel: str | int | None = None,
    ) -> None:
        members = read_plant(config, clock)
        self._launch = launch = Launch(
            members,
            control=control,
            state=state,
            runtime=runtime,
            record=record,
            trace=trace,
            pcap=pcap,
            panel=panel,
        )
        firmware = launch.firmware
        self.runtime, self.pid, self.control = firmware.runtime, firmware.pid, firmware.control
        self.panel = launch.panel
        self._twins = {member.name: Twin.in_plant(launch, member) for member in members}

    def __getitem__(self, name: str) -> Twin:
        return self._twins[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._twins)

    def __len__(self) -> int:
        return len(self._twins)

    def advance(self, seconds: float) -> None:
        """Advance every twin's manual clock by the same amount.

        Raises ModtwinError if the plant runs on the real clock.
        """
        self._launch.channel.request("do", action="advance", args={"seconds": seconds})

    def wait(self) -> None:
        """Block until the firmware stops, and raise ModtwinError if it failed."""
        self._launch.firmware.wait()

    def close(self) -> None:
        """Stop all the twins."""
        self._launch.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
