"""The errors that a wrong control request raises."""


class UsageError(Exception):
    """A wrong request. Its argument is a sentence for the user."""


class UnknownName(UsageError):
    """A request names something that does not exist.

    The arguments are the kind of name, the name, and the known names (None if they are many).
    """
