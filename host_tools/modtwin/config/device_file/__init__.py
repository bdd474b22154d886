"""Reads a real device's configuration file, for `--config`. `device.toml` names its kind."""

import os
from collections.abc import Mapping

from modtwin.config.device_file import coms0300
from modtwin.config.device_file.setup import Setup
from modtwin.core.console import log_warning
from modtwin.errors import ModtwinError
from modtwin.maps.catalog import Model, all_models

_KINDS = {"coms0300": coms0300}


def read_setup(model: Model, path: str | os.PathLike[str]) -> Setup:
    if not isinstance(path, str | os.PathLike):
        raise ModtwinError(f"--config takes the path of a file, not {path!r}")
    if not model.config and os.fspath(path).lower().endswith(".toml"):
        raise ModtwinError(f"a plant's file names its devices; leave {model.name} out")
    if not model.config:
        others = ", ".join(other.name for other in all_models().values() if other.config)
        raise ModtwinError(
            f"{model.name} has no configuration file; use --set (--config is for {others})"
        )
    setup: Setup = _KINDS[model.config].read(os.fspath(path))
    for warning in setup.warnings:
        log_warning(warning)
    return setup


def merge_values(
    model: Model, earlier: Mapping[str, object], later: Mapping[str, object]
) -> dict[str, object]:
    """Merge two sets of values. A later value also replaces an earlier alias of its setting."""
    replaced = _KINDS[model.config].replaced_by(later) if model.config else ()
    return {name: value for name, value in earlier.items() if name not in replaced} | dict(later)
