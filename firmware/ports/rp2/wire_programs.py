"""The PIO program for wires: 10 instructions, which fit beside the decoder's 14 and Wi-Fi's 6."""

from rp2 import asm_pio


@asm_pio()
def count_debounced():
    """Decrement X at each falling edge. A level counts once it has held for 2 * OSR cycles."""
    label("low")
    wait(1, pin, 0)
    mov(y, osr)
    label("rising")
    jmp(pin, "still_high")
    jmp("low")
    label("still_high")
    jmp(y_dec, "rising")

    label("high")
    wait(0, pin, 0)
    mov(y, osr)
    label("falling")
    jmp(pin, "high")
    jmp(y_dec, "falling")
    jmp(x_dec, "low")
