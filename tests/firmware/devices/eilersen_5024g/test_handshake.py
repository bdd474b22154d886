"""The control and status words: zero, tare, cell faults and restarts."""

from tests.firmware.devices.eilersen_5024g import terminal as bits


def test_a_command_acts_once_and_its_answer_stays_until_its_bit_is_cleared(twin, terminal):
    twin.set(load=5)
    terminal.wire.write(4, bits.TARE)
    twin.set(load=8)
    twin.advance(60)
    terminal.wire.write(4, bits.TARE | bits.STOP)
    assert (terminal.status(), terminal.net()) == (bits.TARE_OK | bits.STOP_NOT_POSSIBLE, 30)
    terminal.wire.write(4, bits.STOP)
    assert terminal.status() == bits.STOP_NOT_POSSIBLE
    terminal.wire.write(4, bits.TARE)
    assert (terminal.status(), terminal.net()) == (bits.TARE_OK, 0)


def test_unused_bits_do_nothing(terminal):
    assert terminal.command(0xFFE0) == 0


def test_zero_works_within_its_range_and_clears_the_tare(twin, terminal):
    for load in (20.1, -20.1):
        twin.set(load=load)
        assert terminal.command(bits.ZERO | bits.TARE) == bits.ZERO_NOT_POSSIBLE | bits.TARE_OK
    twin.set(load=20)
    assert terminal.command(bits.ZERO) == bits.ZERO_OK
    twin.set(load=0)
    assert (terminal.gross(), terminal.net()) == (-200, -200)


def test_one_telegram_sets_a_limit_tares_and_starts(twin, terminal):
    twin.set(load=50)
    terminal.wire.write(0, 0x0203, 3, 100, 0, bits.TARE | bits.START, 0, 0)
    assert terminal.status() == bits.TARE_OK | bits.START_OK | bits.FINE


def test_zero_tare_and_start_are_not_possible_during_a_dosing(terminal):
    terminal.dose()
    refusals = bits.ZERO_NOT_POSSIBLE | bits.TARE_NOT_POSSIBLE | bits.START_NOT_POSSIBLE
    assert terminal.command(bits.ZERO | bits.TARE | bits.START) == refusals


def test_a_faulty_cell_ends_the_dosing_and_makes_every_command_impossible(twin, terminal):
    twin.set(auto_register_s=1)
    terminal.dose()
    twin.advance(1)
    twin.set(cell_fault=2)
    assert (terminal.status(), terminal.gross()) == (bits.CANNOT_WEIGH, 0)
    assert terminal.command(0x1F) == 0b101_0101_0100
    twin.set(cell_fault=0)
    twin.advance(60)
    assert (terminal.status(), terminal.gross()) == (0, 100)


def test_a_cell_that_is_not_fitted_has_no_fault(twin, terminal):
    twin.set(cell_fault=5)
    assert (terminal.status(), terminal.parameters(24)) == (0, [0])


def test_a_restart_keeps_limits_zero_and_totals(twin, terminal, connect):
    twin.set(load=1)
    terminal.command(bits.ZERO)
    twin.set(load=3)
    terminal.command(bits.REGISTER)
    terminal.command(bits.TARE)
    terminal.dose()
    terminal.wire.write(4, bits.START)
    twin.do("power_cycle")
    twin.advance(60)
    terminal.wire = connect(twin)
    assert terminal.wire.read(0, 14) == [0] * 11 + [0x8000, 0, 0]
    assert terminal.parameters(1, 2, 3, 4, 6, 7, 8) == [20, 20, 250, 200, 0, 20, 1]
    twin.do("factory_reset")
    terminal.wire = connect(twin)
    assert terminal.parameters(1, 3, 4, 7, 8) == [30, 0, 0, 20, 1]
