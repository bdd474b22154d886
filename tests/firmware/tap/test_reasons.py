from modbus import dialect
from tap.reasons import REASON_WORDS


def test_every_reason_has_a_word_of_its_own():
    reasons = {value for value in vars(dialect).values() if isinstance(value, int) and value < 0}
    assert REASON_WORDS.keys() == reasons
    assert len(set(REASON_WORDS.values())) == len(reasons)
