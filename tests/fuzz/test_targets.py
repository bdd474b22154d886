"""`make fuzz` is run seldom, so these keep its parts working in between."""

from array import array
from unittest.mock import patch

import pytest

from devices.mv210 import des
from tests.fuzz import viper
from tests.fuzz.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_a_target_takes_its_first_inputs(name):
    target, seeds = TARGETS[name]
    for seed in seeds()[::4]:
        target(seed)


@pytest.mark.parametrize("copy", [viper.load("viper").copy, viper.copy], ids=["source", "quick"])
def test_a_copy_that_leaves_its_buffers_is_caught(copy):
    target = bytearray(4)
    copy(target, 1, b"abcd", 1, 3)
    assert target == b"\0bcd"
    for at, start in ((2, 0), (0, 2), (-1, 0), (0, -1)):
        with pytest.raises(viper.OutOfBounds):
            copy(target, at, b"abcd", start, 3)


def test_the_des_kernels_stay_in_their_buffers_and_agree_with_the_fuzzers_cipher():
    kernels = viper.load("des_viper")
    ours, theirs = bytearray(range(200, 240)), bytearray(range(200, 240))
    with patch.multiple(des, chain=kernels.chain, permute=kernels.permute, rounds=kernels.rounds):
        des.Des(b"superkey").encrypt(ours, 8, 40)
    viper.Des(b"superkey").encrypt(theirs, 8, 40)
    assert ours == theirs != bytearray(range(200, 240))


def test_a_pointer_to_words_counts_words():
    locate = viper.load("viper").locate
    assert locate(array("i", [1, 10, 20, 100]), 12, 1) == 104
    with pytest.raises(viper.OutOfBounds):
        locate(array("i", [2, 10, 20, 100]), 12, 1)
