"""The command `check`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from modtwin.cli import options, output
from modtwin.cli.master_flags import MasterFlags
from modtwin.core.output_files import write_text_file
from modtwin.errors import ModtwinError
from modtwin.maps.catalog import find_mapped_model
from modtwin.master.runs import read_limits

_STANDARD_OUTPUT = Path("-")


def check(
    device: options.Device,
    link: MasterFlags,
    silence: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help="How long to wait when no reply is expected. Default: --timeout.",
        ),
    ] = None,
    write: Annotated[
        bool, Option("--write", help="Also run the checks that write. They restore each value.")
    ] = False,
    settings: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="NAME=VALUE",
            help="Give a fact that the checks cannot read from the device.",
        ),
    ] = None,
    junit: Annotated[
        Path | None,
        Option(metavar="FILE", help="Also write JUnit XML. With -, print it instead of the table."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Test a slave against a device's documented behaviour. Without --write, it only reads."""
    from modtwin.check import devices, formats, runner

    model = find_mapped_model(device, "has no manual or map to check against")
    suite = devices.suite_for(model, options.assignments(settings))
    if silence is not None and not 0 < silence <= 3600:
        raise ModtwinError(f"--silence must be above 0 and at most 3600 seconds, not {silence}")
    if junit == _STANDARD_OUTPUT and as_json:
        raise ModtwinError("only one of --json and --junit can be printed; give --junit a file")
    master = link.open()
    master.read_limits = read_limits(model.notes)
    with closing(master):
        if junit and junit != _STANDARD_OUTPUT:
            _save(junit, "")  # finds a bad path before the run, and clears any old report
        report = runner.run(suite, master, write=write, silence=silence or link.timeout)

    try:
        if junit == _STANDARD_OUTPUT:
            print(formats.as_junit(model.name, report))
        elif as_json:
            print(formats.as_json(model.name, report))
        else:
            output.print_table(formats.HEADERS, formats.rows(report))
            print("", *formats.summary(report), sep="\n")
    finally:  # also when nobody reads the output any more
        if junit and junit != _STANDARD_OUTPUT:
            _save(junit, formats.as_junit(model.name, report) + "\n")
        if report.left_changed:
            raise ModtwinError(
                f"a change could not be put back: {'; '.join(report.left_changed)}; "
                "restore that with `modtwin write`"
            )
    if report.interrupted or report.count(runner.FAILED):
        raise Exit(130 if report.interrupted else 1)


def _save(path: Path, text: str) -> None:
    try:
        write_text_file(path, text)
    except OSError as error:
        raise ModtwinError(
            f"cannot write {path}: {error.strerror}; give --junit another file"
        ) from None
