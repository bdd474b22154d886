"""The selectors and the parameter channel."""

import pytest

from modtwin.errors import ModtwinError
from tests.firmware.devices.eilersen_5024g.terminal import TARE, ZERO

WORDS = [10, 11, *range(20, 36)]
DOUBLE_WORDS = [1, 2, 3, 4, 6, 7, 8, *range(40, 56)]
NUMBERS = [*range(60), 259, 65535]


def test_a_weight_is_the_displays_digits_low_word_first(twin, terminal):
    terminal.wire.write(0, 0x0100)
    for load, words in [(300, [3000, 0]), (67.2, [672, 0]), (-0.1, [0xFFFF, 0xFFFF])]:
        twin.set(load=load)
        assert terminal.wire.read(12, 2) == words
    twin.set(load=999.999, decimals=3)
    assert terminal.wire.read(12, 2) == [0x423F, 0x000F]


def test_a_weight_is_rounded_to_the_nearest_digit(twin, terminal):
    for load, weight in [(1.249, 12), (1.25, 13), (-1.249, -12), (-1.25, -13)]:
        twin.set(load=load)
        assert terminal.gross() == weight


def test_the_selectors_are_echoed_and_choose_gross_or_net(twin, terminal):
    twin.set(load=5)
    terminal.command(TARE)
    twin.set(load=7)
    assert [terminal.actual(selector) for selector in range(16)] == [0, 70, 20] + [0] * 13
    assert terminal.parameters(1, 2) == [70, 20]
    assert terminal.request(0xA201, 11) == (0xA201, 1)
    assert terminal.wire.read_long(12) == 20


def test_every_parameter_reads_with_its_size_and_the_rest_are_refused(terminal):
    for number in NUMBERS:
        size = 1 if number in WORDS else 2 if number in DOUBLE_WORDS else 3
        assert terminal.request(1, number) == (size, int(number == 11)), number


def test_only_the_limits_change_and_only_as_double_words(terminal):
    for number in NUMBERS:
        assert terminal.request(2, number, 1) == (3, 0)
        assert terminal.request(3, number, 2) == ((2, 2) if number in (3, 4) else (3, 0))


@pytest.mark.parametrize("number", [3, 4])
def test_a_limit_lies_between_0_and_the_capacity(twin, terminal, number):
    assert terminal.request(3, number, 0) == (2, 0)
    assert terminal.request(3, number, 10_000) == (2, 10_000)
    for value in (-1, 10_001, 0x10001):
        assert terminal.request(3, number, value) == (3, 2)
    assert terminal.parameters(number, 7 - number) == [10_000, 0]
    twin.set(capacity=30_000)
    assert terminal.request(3, number, 300_000) == (2, 300_000)


def test_no_request_gets_no_response_and_a_reserved_one_gets_4(terminal):
    assert [terminal.request(code, 11) for code in (0, 4, 255)] == [(0, 0), (4, 0), (4, 0)]


def test_the_value_follows_the_parameter_while_the_request_stands(twin, terminal):
    terminal.request(1, 1)
    twin.set(load=-3)
    assert terminal.response() == (2, -30)


def test_a_request_can_be_written_a_word_at_a_time(terminal):
    for address, word in [(2, 500), (3, 0), (1, 3), (0, 3)]:
        terminal.wire.write(address, word)
    assert terminal.response() == (2, 500)


def test_unit_and_decimal_point(twin, terminal):
    for code, unit in enumerate(["kg", "lbs", "g"]):
        twin.set(weight_unit=unit, decimals=code, load=12)
        assert terminal.parameters(10, 11, 1) == [code, code, 12 * 10**code]


def test_the_cells_share_the_load_and_are_not_zeroed(twin, terminal):
    twin.set(load=10.2)
    terminal.command(ZERO)
    assert terminal.parameters(1, 40, 41, 42, 43, 44) == [0, 26, 26, 25, 25, 0]
    twin.set(cells=16, load=160, cell_fault=16)
    assert terminal.parameters(*range(40, 56)) == [100] * 15 + [0]
    assert terminal.parameters(*range(20, 36)) == [0] * 15 + [1]


def test_the_world_reads_back_and_refuses_nonsense(twin):
    values = {"load": 67.25, "fine_rate": 0.5, "auto_register_s": 1.5, "cells": 16}
    twin.set(values)
    for wrong in [{"cells": 17}, {"cells": 0}, {"fine_rate": -1}, {"weight_unit": "t"}, {"net": 1}]:
        with pytest.raises(ModtwinError):
            twin.set(wrong)
    assert twin.get_all(list(values)) == pytest.approx(values)
