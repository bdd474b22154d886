from modbus import dialect
from tap.reasons import word_for


def test_every_reason_has_a_word_of_its_own():
    reasons = {value for value in vars(dialect).values() if isinstance(value, int) and value < 0}
    assert len({word_for(reason) for reason in reasons}) == len(reasons)
