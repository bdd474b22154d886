"""The members that an `Image` had in modtwin 0.1, for behaviour files that use them."""

from compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any


def old_member(image: "Any", name: str) -> object:
    layout = image.map
    members = {
        "count": layout.count,
        "code_page": layout.code_page,
        "tables": layout.tables,
        "find": layout.names.find,
        "names": lambda: iter(layout.names),
        "numbered": layout.names.numbered,
        "offset": layout.offset,
        "size": layout.size,
        "kind": layout.kind,
        "role": layout.role,
        "writable": lambda index: bool(layout.writable[index]),
        "limits": layout.limits,
        "index_at": layout.index_at,
        "admits": image.within_limits,
        "changed": image.watchers.notify,
    }
    if name not in members:
        raise AttributeError(f"'Image' object has no attribute '{name}'")
    return members[name]
