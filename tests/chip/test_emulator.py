"""The emulated chip does what the datasheet says, wherever the firmware relies on it."""

import itertools
import subprocess
import sys

import pytest

from tests.support.rp2040 import WIFI_PASSWORD, WIFI_SSID, Chip, GuestError, official_image

IMPORTS = """
import array, machine, rp2, time, uctypes
from machine import Pin, mem32
"""

COUNTER = """
@rp2.asm_pio()
def counter():
    label("again")
    wait(0, pin, 0)
    wait(1, pin, 0)
    jmp(x_dec, "again")

def start_counter(number, gpio):
    sm = rp2.StateMachine(number, counter, in_base=Pin(gpio, Pin.IN))
    sm.exec(0xA02B)  # mov(x, invert(null)); assembling takes the chip milliseconds
    sm.active(1)
    return sm

def count(sm):
    sm.exec(0x4038)  # in_(x, 24)
    sm.exec(0x8020)  # push()
    return 0xFFFFFF - sm.get()
"""

ECHO_SERVER = """
import select, socket
listener = socket.socket()
listener.bind(("0.0.0.0", 502))
listener.listen(4)
poller = select.poll()
poller.register(listener, select.POLLIN)
print("listening")
while True:
    for ready, _ in poller.poll(100):
        if ready is listener:
            poller.register(listener.accept()[0], select.POLLIN)
        elif data := ready.recv(1024):
            ready.write(data)
        else:
            poller.unregister(ready)
            ready.close()
"""

NETWORK_UP = {
    "w5500-evb-pico": """
import network
nic = network.WIZNET5K(machine.SPI(0, 20_000_000), Pin(17), Pin(20), Pin(21))
nic.active(True)
""",
    "pico-w": f"""
import network
nic = network.WLAN()
nic.active(True)
nic.connect({WIFI_SSID!r}, {WIFI_PASSWORD!r})
""",
}


def boot(board="pico", **options):
    chip = Chip(official_image(board), board, **options)
    chip.exec(IMPORTS)
    return chip


@pytest.fixture
def chip():
    return boot()


def pulse(chip, gpios, count, hz=100_000):
    high = (1 << len(gpios)) - 1
    chip.run(chip.play(gpios, 5e5 / hz, [high, 0] * count) - chip.now_us)


def test_main_runs_and_files_survive_both_kinds_of_reset():
    main = b"""
with open("logs/boots", "a") as log:
    log.write("x")
import time
time.sleep_ms(200)  # what is printed before USB is up is lost
print("up")
"""
    chip = Chip(official_image("pico"), files={"main.py": main, "logs/boots": b""})
    chip.until(lambda: b"up" in chip.usb.received, 2e6)
    chip.reset()
    chip.until(lambda: chip.usb.received.count(b"up") == 2, 2e6)
    chip.usb.start("import machine, time; time.sleep_ms(2); machine.reset()")
    chip.until(lambda: chip.usb.received.count(b"up") == 3, 2e6)
    assert chip.files() == {"main.py": main, "logs/boots": b"xxx"}
    assert chip.resets == 1
    with pytest.raises(GuestError, match="ZeroDivisionError"):
        chip.exec("1 / 0")


def test_the_watchdog_bites_once_unless_it_is_disabled(chip):
    chip.exec("machine.WDT(timeout=50); mem32[0x40058000 + 0x3000] = 1 << 30")
    chip.run(200_000)
    assert chip.resets == 0
    chip.exec("machine.WDT(timeout=50)")
    chip.run(500_000)
    assert chip.resets == 1
    assert chip.exec("import machine; print(machine.reset_cause() == machine.WDT_RESET)") == "True"


def test_an_erase_can_stall_the_processor(chip):
    chip.erase_stall_us = 400_000
    code = "t = time.ticks_ms(); rp2.Flash().ioctl(6, 99); print(time.ticks_ms() - t)"
    assert 400 <= int(chip.exec(code)) <= 402


def test_pulls_act_until_a_pin_is_driven(chip):
    read = "print(Pin(2, Pin.IN, Pin.PULL_UP)(), Pin(3, Pin.IN, Pin.PULL_DOWN)())"
    assert chip.exec(read) == "1 0"
    chip.set_pin(2, 0)
    chip.set_pin(3, 1)
    assert chip.exec(read) == "0 1"
    assert chip.exec("print(all(Pin(n, Pin.OUT, value=1)() for n in range(30)))") == "True"


def test_stalled_machines_can_be_read_and_given_another_program(chip):
    chip.exec(COUNTER + "machines = [start_counter(n, 6 + n) for n in range(8)]")
    chip.usb.start("for _ in range(10): [count(sm) for sm in machines]")
    pulse(chip, range(6, 14), 1000)
    chip.usb.finish()
    assert chip.exec("print([count(sm) for sm in machines])") == str([1000] * 8)
    chip.exec("""
@rp2.asm_pio()
def high_time():
    mov(x, invert(null))
    wait(1, pin, 0)
    label("high")
    jmp(x_dec, "test")
    label("test")
    jmp(pin, "high")
    mov(isr, invert(x))
    push()
sm = rp2.StateMachine(0, high_time, in_base=Pin(6), jmp_pin=Pin(6))
sm.active(1)
""")
    pulse(chip, [6], 2, hz=5)
    turns = chip.exec("print(sm.get(), sm.get())").split()  # of two cycles each
    assert [int(each) for each in turns] == pytest.approx([6_250_000] * 2, abs=1)


def test_chained_dma_fills_a_ring_while_the_processor_is_stalled(chip):
    chip.exec("""
@rp2.asm_pio(autopush=True, push_thresh=32)
def sampler():
    in_(pins, 32)
ring = array.array("I", range(100))
start = array.array("I", [uctypes.addressof(ring)])
drain, rewind = rp2.DMA(), rp2.DMA()
registers = 0x50000000 + 0x40 * drain.channel
control = rewind.pack_ctrl(inc_read=False, inc_write=False)
rewind.config(read=start, write=registers + 0x2C, count=1, ctrl=control)
control = drain.pack_ctrl(inc_read=False, treq_sel=4, chain_to=rewind.channel)
drain.config(read=0x50200020, write=ring, count=100, ctrl=control, trigger=True)
sm = rp2.StateMachine(0, sampler, freq=4000, in_base=Pin(0))
sm.active(1)
""")
    write_address = 0x50000004 + 0x40 * int(chip.exec("print(drain.channel)"))
    before = chip.mcu.read_uint32(write_address)
    chip.play([2], 1000, itertools.cycle([1, 0, 0, 0, 0]))
    chip.stall(410_000)
    assert (chip.mcu.read_uint32(write_address) - before) // 4 % 100 == 40
    assert chip.exec("sm.active(0); print(sum(word >> 2 & 1 for word in ring))") == "20"


def test_pwm_counts_either_edge_wraps_and_sees_overrides(chip):
    chip.set_pin(23, 1)  # the same slice's other B pin, which has another function
    chip.exec("""
for gpio, mode in ((7, 2), (9, 3)):
    Pin(gpio, Pin.ALT, alt=4)
    registers = 0x40050000 + 20 * (gpio // 2)
    mem32[registers + 4] = 16
    mem32[registers + 8] = 65500
    mem32[registers] = mode << 4 | 1
def counts():
    print(mem32[0x40050008 + 20 * 3], mem32[0x40050008 + 20 * 4])
""")
    pulse(chip, [7, 9], 100)
    chip.set_pin(7, 1)
    chip.set_pin(9, 1)
    assert chip.exec("counts()") == "65 64"
    chip.set_pin(7, 0)
    chip.exec(COUNTER + "sm = start_counter(0, 7); Pin(7, Pin.ALT, alt=4)")
    overrides = "for level in (2, 3) * 5: mem32[0x40014004 + 8 * 7] = 3 << 12 | level << 8 | 4\n"
    assert chip.exec(overrides + "counts(); print(count(sm))") == "70 64\n5"


def test_driving_an_input_fails_a_test_however_it_is_done():
    chip = boot(inputs=[7])
    chip.exec("Pin(7, Pin.IN, Pin.PULL_UP); Pin(8, Pin.OUT)")
    for drive in ("Pin(7, Pin.OUT)", "Pin(7, Pin.ALT, alt=4)", "mem32[0x4001403C] = 3 << 12 | 5"):
        with pytest.raises(AssertionError, match="drove GP7"):
            chip.exec(drive + "; Pin(7, Pin.IN)")
        chip.run(20_000)
    with chip.inputs_unwired():
        chip.exec("Pin(7, Pin.OUT); Pin(7, Pin.IN)")
    with pytest.raises(AssertionError, match="drove GP7"), chip.inputs_unwired():
        chip.exec("Pin(7, Pin.OUT)")


def test_the_uart_keeps_time_and_a_hard_timer_follows_it(chip):
    chip.exec("""
uart = machine.UART(1, 19200, parity=0, tx=Pin(4), rx=Pin(5), rxbuf=512, txbuf=512)
enable = Pin(3, Pin.OUT)
""")
    line, enable = chip.uart(1), chip.record_pin(3)
    assert (line.baud, line.format) == (19200, "8E1")
    chip.run(line.send(range(100)) + 3000 - chip.now_us)
    line.loopback = True
    chip.exec("""
def reply():
    timer, release = machine.Timer(), lambda _: enable(0)
    uart.write(uart.read())
    enable(1)
    timer.init(mode=timer.ONE_SHOT, period=700, tick_hz=1_000_000, callback=release, hard=True)
    time.sleep_ms(70)
reply()
""")
    assert [value for _, value in line.received] == list(range(100))
    assert line.received[-1][0] - line.received[0][0] == pytest.approx(99 * 11e6 / 19200)
    assert 700 < enable[1][0] - enable[0][0] < 850
    assert chip.exec("print(uart.any())") == "100"


@pytest.mark.parametrize("board", NETWORK_UP)
@pytest.mark.parametrize("address", ["dhcp", ("192.168.1.99", "255.255.255.0") + ("0.0.0.0",) * 2])
def test_tcp_reaches_the_guest_in_spite_of_losses(board, address):
    chip = boot(board)
    chip.exec(NETWORK_UP[board] + f"nic.ifconfig({address!r})")
    chip.usb.start(ECHO_SERVER)
    chip.until(lambda: b"listening" in chip.usb.received, 1e6)
    clients = [chip.network.connect() for _ in range(4)]
    chip.until(lambda: all(client.established for client in clients), 5e6)
    message = bytes(range(256)) * 3
    chip.network.frames_to_drop = 3
    for client in clients:
        client.send(message)
    chip.until(lambda: all(client.received == message for client in clients), 5e6)
    clients[0].close()
    refused = chip.network.connect(port=503)
    chip.until(lambda: clients[0].closed and refused.was_reset, 1e6)
    chip.network.link_up = False
    chip.run(100_000)
    assert chip.exec("print(nic.isconnected())") == "False"


def test_seven_machines_count_while_the_radio_rejoins():
    chip = boot("pico-w")
    join = NETWORK_UP["pico-w"] + "while not nic.isconnected(): time.sleep_ms(10)"
    chip.exec(join)
    chip.exec(COUNTER + "machines = [start_counter(n, 6 + n) for n in (0, 1, 2, 3, 5, 6, 7)]")
    chip.network.link_up = False
    chip.run(10_000)
    chip.network.link_up = True
    chip.usb.start("assert not nic.isconnected()" + join)
    pulse(chip, range(6, 14), 2000)
    chip.usb.finish()
    assert chip.exec("print([count(sm) for sm in machines])") == str([2000] * 7)


def test_mpremote_works_over_the_pty_before_and_after_a_reset(chip):
    with chip.in_background() as bench:
        command = [sys.executable, "-m", "mpremote", "connect", bench.usb_port, "eval", "6 * 7"]
        for _ in range(2):
            assert subprocess.check_output(command, timeout=60).strip() == b"42"
            bench.call(chip.reset)
            bench.call(lambda: chip.run(300_000))
