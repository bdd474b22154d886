"""The exceptions with which a check fails or is skipped."""


class Mismatch(Exception):
    """Fails a check, since the device did something other than expected."""

    def __init__(self, subject: str, expected: object, got: object) -> None:
        super().__init__(f"{subject}: expected {expected}, got {got}")
        self.subject, self.expected, self.got = subject, str(expected), str(got)


class Skip(Exception):
    """The check cannot be made on the device as it is now. Its text says why."""


def expect(subject: str, expected: object, got: object) -> None:
    if got != expected:
        raise Mismatch(subject, expected, got)
