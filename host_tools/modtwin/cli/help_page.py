"""Takes out of typer's help page what would mislead a reader."""

from typing import Any

from typer.core import TyperCommand, TyperGroup


class _PlainHelp:
    """Shows no `<bool>` after a flag, which takes no value, and no hidden argument in the usage."""

    def get_params(self, ctx: Any) -> list[Any]:
        parameters: list[Any] = super().get_params(ctx)  # type: ignore[misc]
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        return parameters

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        hidden = [each for each in self.get_params(ctx) if getattr(each, "hidden", False)]
        unwanted = [piece for each in hidden for piece in each.get_usage_pieces(ctx)]
        pieces: list[str] = super().collect_usage_pieces(ctx)  # type: ignore[misc]
        return [piece for piece in pieces if piece not in unwanted]


class Command(_PlainHelp, TyperCommand):
    pass


class Group(_PlainHelp, TyperGroup):
    pass
