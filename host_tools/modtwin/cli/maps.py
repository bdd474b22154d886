"""The commands `import` and `clone`, which each write a map."""

import os
import re
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

from rich.console import Console
from typer import Argument, Option

from modtwin.cli.master_flags import MasterFlags
from modtwin.cli.output import print_table, printable
from modtwin.core.output_files import write_file
from modtwin.errors import ModtwinError
from modtwin.maps import own
from modtwin.maps.catalog import find_map
from modtwin.maps.own.hints import Hints
from modtwin.maps.own.notes import Notes
from modtwin.maps.own.report import Finding, by_kind
from modtwin.maps.own.writing import as_csv
from modtwin.maps.register import RESERVED, Register, parse_integer

_ASKED = "Information that the file may lack"
_ADDRESS = "(0x[0-9a-f]{1,4}|[0-9]{1,5})"

Output = Annotated[Path, Option("--output", "-o", metavar="MAP.csv", help="The map to write.")]


def _asked(metavar: str, text: str, *names: str) -> object:
    return Option(*names, metavar=metavar, help=text, rich_help_panel=_ASKED)


def import_map(
    source: Annotated[Path, Argument(metavar="SOURCE", help="A CSV, TSV, xlsx, xls or ods file.")],
    output: Output,
    addresses: Annotated[
        str | None,
        _asked("STYLE", "How addresses count: wire (from 0), from-1, modicon (40001) or hex."),
    ] = None,
    table: Annotated[
        str | None,
        _asked("NAME", "The table of rows that name none: holding, input, coil or discrete."),
    ] = None,
    sheet: Annotated[list[str] | None, _asked("NAME", "Read only this sheet. Repeatable.")] = None,
    column: Annotated[
        list[str] | None,
        _asked("ROLE=HEADER", "A column's role, as in divisor=Gain or address=A. Repeatable."),
    ] = None,
    value_type: Annotated[
        str | None,
        _asked("TYPE", "The type of rows whose type has no size, such as int16.", "--type"),
    ] = None,
    strings: Annotated[
        str | None, _asked("bytes|registers", "What the 6 in string[6] counts.")
    ] = None,
    limits: Annotated[
        str | None, _asked("raw|scaled", "Whether limits and defaults are raw or scaled values.")
    ] = None,
    decimal: Annotated[str | None, _asked("point|comma", "The decimal mark.")] = None,
    encoding: Annotated[str | None, _asked("NAME", "The file's code page, such as cp1250.")] = None,
) -> None:
    """Turn a maker's register list or a PLC's export into a register map for modtwin."""
    columns = tuple(map(_role_and_header, column or ()))
    sheets = tuple(sheet or ())
    hints = Hints(addresses, table, value_type, sheets, columns, strings, limits, decimal, encoding)
    _check_output(output, source)
    found = own.read_for_import(source, hints)
    report = found.report
    print_table(("Column", "Is read as"), report.columns)
    _print_lines("Concluded", report.conclusions)
    _print_findings("{}", report.remarks)
    _print_findings("Left out, for its {}", report.problems)
    _print_lines("To be answered", [_located(question) for question in report.questions])
    if report.questions:
        more = f" ({len(report.questions) - 1} more above)" if report.questions[1:] else ""
        raise ModtwinError(f"{source}: {_located(report.questions[0])}{more}")
    count = sum(row.kind != RESERVED for row in found.rows)
    if not count:
        raise ModtwinError(f"{source}: no row can be read, so {output} is not written")
    _write(output, found.notes, found.entries)
    left_out = f"; {len(report.problems):,} rows are left out, as comments"
    print(f"\n{output} has {count:,} registers{left_out if report.problems else ''}.")


def clone(
    source: Annotated[
        str | None,
        Argument(
            metavar="[MAP]", help="The device's map. Without it, clone searches for addresses."
        ),
    ] = None,
    *,
    output: Output,
    addresses: Annotated[
        str | None,
        Option("--range", metavar="FIRST-LAST", help="Try every address in this range."),
    ] = None,
    pause: Annotated[
        float, Option(metavar="SECONDS", min=0, max=60, help="The pause between two requests.")
    ] = 0.01,
    link: MasterFlags,
) -> None:
    """Copy a device into a map, with its live values as the defaults. It only reads."""
    from rich.progress import Progress

    from modtwin.master.clone.discovery import discover
    from modtwin.master.clone.reader import Reader
    from modtwin.master.clone.values import clone_values

    if source and addresses:
        raise ModtwinError("--range is for a search; leave it out, or leave out the map")
    if not pause >= 0:  # NaN passes typer's own check
        raise ModtwinError(f"--pause must be from 0 to 60 seconds, not {pause}")
    known = find_map(source) if source else None
    within = _range(addresses) if addresses else None
    _check_output(output, known.path if known else None)
    screen = Console(stderr=True)
    with (
        closing(link.open()) as master,
        Progress(console=screen, disable=not screen.is_terminal, transient=True) as bar,
    ):
        task, reader = bar.add_task("Reading", total=1), Reader(master, pause)

        def show(share: float) -> None:
            bar.update(task, completed=share)

        result = clone_values(reader, known, show) if known else discover(reader, within, show)
    _write(output, result.notes, result.entries)
    _print_lines("Found", result.found)
    _print_lines("May be missed", result.missed)
    count = sum(isinstance(row, Register) and row.kind != RESERVED for row in result.entries)
    print(f"\n{output} has {count:,} registers, from {reader.requests:,} requests.")


def _role_and_header(word: str) -> tuple[str, str]:
    role, _, header = word.partition("=")
    if not header.strip():
        raise ModtwinError(f"--column takes ROLE=HEADER, as in divisor=Gain, not {word!r}")
    return role.strip().lower(), " ".join(header.split())


def _range(text: str) -> range:
    if match := re.fullmatch(f"{_ADDRESS}-{_ADDRESS}", text.lower()):
        first, last = map(parse_integer, match.groups())
        if first <= last <= 0xFFFF:
            return range(first, last + 1)
    raise ModtwinError(f"--range must be like 0-999, within 0-65535, not {text!r}")


def _check_output(output: Path, source: Path | None) -> None:
    """Refuse a wrong output before the work, which may take minutes."""
    if output.suffix.lower() not in (".csv", ".txt"):
        raise ModtwinError(f"the output is a CSV file; name it like map.csv, not {output}")
    if not os.path.isdir(output.parent):
        raise ModtwinError(f"cannot write {output}: there is no folder {output.parent}")
    with suppress(OSError, ValueError):
        if source and output.samefile(source):
            raise ModtwinError(f"{output} is also the input file; give --output another name")


def _write(output: Path, notes: Notes, entries: Iterable[Register | str]) -> None:
    try:
        write_file(output, as_csv(notes, entries))
    except OSError as error:
        raise ModtwinError(f"cannot write {output}: {error.strerror}") from None


def _located(finding: Finding) -> str:
    return f"{finding.place}: {finding.text}" if finding.place else finding.text


def _print_findings(title: str, findings: list[Finding]) -> None:
    for kind, group in by_kind(findings).items():
        _print_lines(f"{title.format(kind).capitalize()} ({len(group)})", map(_located, group))


def _print_lines(title: str, lines: Iterable[str]) -> None:
    if indented := [f"  {printable(line)}" for line in lines]:
        print(f"\n{title}:", *indented, sep="\n")
