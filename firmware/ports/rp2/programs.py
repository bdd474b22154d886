"""The PIO programs: at most 25 instructions in all, so they fit beside the Wi-Fi driver's 6.

A machine can only count down, and falls through a `jmp x--` when X is 0. So each such jump here
goes to where it would fall anyway. X is right at every instant, since it is read at any.
"""

from rp2 import PIO, asm_pio

from core.linked import start_up_only


@asm_pio(autopush=True, push_thresh=32, fifo_join=PIO.JOIN_RX)
def sample():
    """Take one sample of all pins in each cycle."""
    in_(pins, 32)


@start_up_only
def sample_with_shift_register(skipped, direct, shifted):
    """Return a program that takes `6 + 2 * shifted` cycles for a sample.

    Its input pins count from the shift register's data pin. From bit 31 down, a sample has the
    `shifted` bits, the last one first, and then the `direct` pins that follow the `skipped` ones.
    """

    @asm_pio(
        set_init=PIO.OUT_HIGH,  # load
        sideset_init=PIO.OUT_LOW,  # clock
        in_shiftdir=PIO.SHIFT_RIGHT,
        out_shiftdir=PIO.SHIFT_RIGHT,
        autopush=True,
        push_thresh=direct + shifted,
        fifo_join=PIO.JOIN_RX,
    )
    def program():
        set(pins, 0).side(0)
        mov(osr, pins).side(0)
        set(pins, 1).side(0)
        out(null, skipped).side(0)
        in_(osr, direct).side(0)
        set(x, shifted - 1).side(0)
        label("bit")
        in_(pins, 1).side(0)
        jmp(x_dec, "bit").side(1)

    return program


@start_up_only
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
