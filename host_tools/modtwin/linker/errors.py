from modtwin.errors import ModtwinError


class LinkError(ModtwinError):
    """The firmware's source does something that the linker cannot follow."""

    def __init__(self, module: str, problem: str) -> None:
        super().__init__(f"cannot link the firmware's {module}: {problem}")
