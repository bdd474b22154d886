"""The hot loops: in viper where MicroPython has a native emitter, else in plain Python."""

from compat import TYPE_CHECKING

if TYPE_CHECKING:
    from kernels.plain import answer_read, copy, crc16, locate, update, writable_span
else:
    try:
        from kernels.viper import answer_read, copy, crc16, locate, update, writable_span
    except (ImportError, SyntaxError):  # CPython; MicroPython on 64-bit ARM
        from kernels.plain import answer_read, copy, crc16, locate, update, writable_span

__all__ = ("answer_read", "copy", "crc16", "locate", "update", "writable_span")
