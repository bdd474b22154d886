"""The hot loops: in viper where MicroPython has a native emitter, else in plain Python."""

from compat import TYPE_CHECKING

if TYPE_CHECKING:
    from kernels import plain as _chosen
else:
    try:
        from kernels import viper as _chosen
    except (ImportError, SyntaxError):  # CPython; MicroPython on 64-bit ARM
        from kernels import plain as _chosen

answer_read, locate, writable_span = _chosen.answer_read, _chosen.locate, _chosen.writable_span
copy, crc16, lrc = _chosen.copy, _chosen.crc16, _chosen.lrc
from_hex, to_hex = _chosen.from_hex, _chosen.to_hex
