"""The command `log`."""

import csv
import io
import sys
from contextlib import closing
from itertools import takewhile
from pathlib import Path
from typing import Annotated

from rich.console import Console
from typer import Argument, Option

from modtwin.cli.master_flags import MasterFlags
from modtwin.core.output_files import write_text_file
from modtwin.errors import ModtwinError
from modtwin.maps.catalog import find_model

_MAX_FILES = 1000


def log(
    device: Annotated[str, Argument(metavar="[DEVICE]", help="The MV210 model.")] = "mv210-202",
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="The CSV file. Default: standard output."),
    ] = None,
    password: Annotated[
        str, Option(metavar="TEXT", envvar="MODTWIN_LOG_PASSWORD", help="The module's password.")
    ] = "",
    *,
    link: MasterFlags,
) -> None:
    """Download, decrypt and check an MV210's log, and write it as CSV, oldest record first."""
    from rich.progress import track

    from modtwin.master import log_files

    model = find_model(device)
    ring = [r for r in model.registers if r.name in ("log_file_count", "log_last_file")]
    if not ring:
        raise ModtwinError(f"{device} keeps no log; only an MV210 does")
    files: list[list[log_files.Record]] = []
    unread: dict[int, bool] = {}  # by index: whether the cause is another password
    master = link.open()

    def download(index: int) -> bool:
        """Download one file, and return whether it exists."""
        try:
            found = log_files.download(master, index, password)
        except log_files.Unreadable as unreadable:
            unread[index] = unreadable.other_password
            return True
        files.extend([found] if found else [])
        return found is not None

    with closing(master):
        count, last = (int.from_bytes(raw) for raw in master.read(ring).values())
        indexes = [*range(last + 1, count), *range(last + 1)]
        bar = Console(stderr=True)
        for index in track(indexes, "Log files", console=bar, disable=not bar.is_terminal):
            if not download(index) and index < last:
                unread[index] = False
        # If the ring was made shorter, older files remain beyond it. Only their times order them.
        if list(takewhile(download, range(max(count, last + 1), _MAX_FILES))):
            files.sort(key=lambda records: records[0].time)
    records = [record for file in files for record in file]

    if records or not unread:  # a wrong password does not wipe the last download
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(("time", "name", "value", "valid"))
        writer.writerows(
            (f"{r.time:%Y-%m-%dT%H:%M:%SZ}", r.name, r.value, int(r.valid)) for r in records
        )
        _write(text.getvalue(), output)
    if unread:
        raise ModtwinError(_describe_unread(unread, bool(records)))


def _write(text: str, output: Path | None) -> None:
    if not output:
        sys.stdout.write(text)
        return
    try:
        write_text_file(output, text)
    except OSError as error:
        raise ModtwinError(f"cannot write {output}: {error.strerror}") from None


def _describe_unread(unread: dict[int, bool], others_read: bool) -> str:
    locked = [index for index, other_password in unread.items() if other_password]
    damaged = [index for index in unread if index not in locked]
    if not others_read and not damaged:
        return "the password is wrong; give the module's password with --password"
    if not others_read and not locked:
        return "no log file can be read: the password is wrong, or they are damaged"
    parts = [f"log files that are missing or damaged: {_list(damaged)}"] if damaged else []
    parts += [f"log files with another password: {_list(locked)}"] if locked else []
    return "; ".join(parts) + ("; the others are written" if others_read else "")


def _list(indexes: list[int]) -> str:
    more = f" and {len(indexes) - 10} more" if len(indexes) > 10 else ""
    return ", ".join(map(str, indexes[:10])) + more
