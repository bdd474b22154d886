"""The PIO programs: 18 instructions in all, so they fit beside the Wi-Fi driver's 6.

A machine can only count down, and falls through a `jmp x--` when X is 0. So each such jump here
goes to where it would fall anyway. X is right at every instant, since it is read at any.
"""

from rp2 import PIO, asm_pio


@asm_pio(autopush=True, push_thresh=32, fifo_join=PIO.JOIN_RX)
def sample():
    """Take one sample of all pins in each cycle."""
    in_(pins, 32)


def edge_counter(closed):
    @asm_pio()
    def count():
        """Decrement X at each closing edge."""
        label("open")
        wait(1 - closed, pin, 0)
        wait(closed, pin, 0)
        jmp(x_dec, "open")

    return count


@asm_pio()
def decode():
    """Count A's edges in X: down when A leads B, the jump pin. X is odd while A is high."""
    label("low")
    wait(1, pin, 0)
    jmp(pin, "rose_behind")
    jmp(x_dec, "rose_ahead")
    label("rose_ahead")
    jmp("high")
    label("rose_behind")
    mov(y, invert(x))
    jmp(y_dec, "rose_counted")
    label("rose_counted")
    mov(x, invert(y))

    label("high")
    wait(0, pin, 0)
    jmp(pin, "fell_ahead")
    mov(y, invert(x))
    jmp(y_dec, "fell_counted")
    label("fell_counted")
    mov(x, invert(y))
    jmp("low")
    label("fell_ahead")
    jmp(x_dec, "low")
