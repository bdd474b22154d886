import pytest


@pytest.mark.parametrize("words", ["--help", "run --help", "flash --help", "read --help"])
def test_a_flag_is_shown_without_a_value_and_a_hidden_argument_not_at_all(command, words):
    status, page, _ = command(*words.split())
    assert (status, "--help" in page) == (0, True)
    assert "<bool>" not in page
    assert "[]" not in page
