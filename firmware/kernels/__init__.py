"""The hot loops: in viper where MicroPython has a native emitter, else in plain Python."""

from compat import TYPE_CHECKING

if TYPE_CHECKING:
    from kernels.plain import answer_read, copy, crc16, from_hex, locate, lrc, to_hex
else:
    try:
        from kernels.viper import answer_read, copy, crc16, from_hex, locate, lrc, to_hex
    except (ImportError, SyntaxError):  # CPython; MicroPython on 64-bit ARM
        from kernels.plain import answer_read, copy, crc16, from_hex, locate, lrc, to_hex

__all__ = ("answer_read", "copy", "crc16", "from_hex", "locate", "lrc", "to_hex")
