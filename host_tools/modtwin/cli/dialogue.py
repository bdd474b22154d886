"""Questions and progress, for a terminal or for a pipe."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from rich.console import Console

from modtwin.cli.output import printable
from modtwin.errors import ModtwinError


@dataclass(frozen=True)
class Dialogue:
    """Tells and asks the user on the terminal. With `always_yes`, it asks nothing."""

    always_yes: bool

    def tell(self, message: str) -> None:
        print(printable(message), flush=True)

    def confirm(self, warning: str) -> None:
        self.tell(warning)
        if self.always_yes:
            return
        try:
            answer = input("Go on? [y/N] ")
        except EOFError:
            print()
            raise ModtwinError(
                "stopped, since no answer can be read; to agree, give --yes"
            ) from None
        if answer.strip().lower() not in ("y", "yes"):
            raise ModtwinError("stopped, since the answer was not yes")

    @contextmanager
    def progress(self, total: int) -> Iterator[Callable[[str, int], None]]:
        """Show a progress bar, or in a pipe a line for each file."""
        if sys.stdout.isatty():
            from rich.progress import Progress

            with Progress(console=Console(file=sys.stdout), transient=True) as bar:
                task = bar.add_task("", total=total)
                yield lambda file, done: bar.update(task, description=file, completed=done)
            return
        stream, begun = sys.stdout, set()

        def show(file: str, done: int) -> None:
            if file not in begun:
                begun.add(file)
                print(f"{done / max(total, 1):4.0%} {printable(file)}", file=stream, flush=True)

        yield show
