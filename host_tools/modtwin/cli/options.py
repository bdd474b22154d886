"""The arguments and flags that several commands share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from modtwin.endpoint import CONTROL_PORT, LOOPBACK
from modtwin.errors import ModtwinError, flag_for

LINE = "Serial line"
TLS = "TLS"
ECHO_HELP = "Discard the echo of an adapter that receives what it sends."
STRICT_GAPS_HELP = "Drop an RTU frame with a gap of over 1.5 characters inside it."
CLOCK_HELP = "A manual clock moves only with `modtwin do advance`. Default: real."
DEVICE_HELP = "A name from `modtwin devices`, or your own CSV or workbook."
DEFAULT_CONTROL = f"{LOOPBACK}:{CONTROL_PORT}"

Device = Annotated[
    str,
    Argument(metavar="DEVICE|MAP.csv", help=DEVICE_HELP),
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
FrameGap = Annotated[
    float,
    Option(
        metavar="MS",
        help="The minimum silence that ends an RTU frame. A USB adapter needs about 20.",
        rich_help_panel=LINE,
    ),
]
StrictGaps = Annotated[
    bool,
    Option(
        "--strict-gaps",
        help=STRICT_GAPS_HELP,
        rich_help_panel=LINE,
    ),
]
Control = Annotated[
    str,
    Option(
        metavar="[HOST:]PORT|SERIAL_PORT",
        envvar="MODTWIN_CONTROL",
        help="The twin's control channel, or a board's USB port.",
    ),
]
Config = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        readable=False,  # its reader has the device's own error for that
        help="The real device's configuration file, such as COMS0300.DAT. Flags override it.",
    ),
]
Cert = Annotated[
    str | None, Option(metavar="FILE", help="This side's certificate (PEM).", rich_help_panel=TLS)
]
Key = Annotated[
    str | None,
    Option(metavar="FILE", help="The private key, if it is not in --cert.", rich_help_panel=TLS),
]
Ca = Annotated[
    str | None,
    Option(
        metavar="FILE",
        help="The authority that must have signed the other side's certificate.",
        rich_help_panel=TLS,
    ),
]
Pcap = Annotated[
    Path | None, Option(metavar="FILE", help="Write the traffic to a pcapng file for Wireshark.")
]
Values = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="NAME=VALUE",
        help="Start with this value, as for `modtwin set`. Repeatable.",
    ),
]


def assignments(words: Iterable[str] | None) -> dict[str, str]:
    pairs = {}
    for word in words or ():
        name, equals, value = word.partition("=")
        if not name or not equals:
            raise ModtwinError(f"expected NAME=VALUE, not {word!r}")
        pairs[name] = value
    return pairs


def refuse_empty(**links: object) -> None:
    """Refuse an empty link flag.

    An unset variable in a script must not turn `--rtu "$PORT"` into another link, or none.
    """
    for name, where in links.items():
        if where == "":
            raise ModtwinError(f"{flag_for(name)} is empty; give it a port, or leave it out")
