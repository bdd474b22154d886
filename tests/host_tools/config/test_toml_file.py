"""The limits of a plant's or a board's TOML file."""

import tomllib

import pytest

from modtwin import ModtwinError
from modtwin.config.toml_file import read_toml


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "a.toml").write_text(text, "utf-8")
        return read_toml(tmp_path / "a.toml", dict, "")

    return read


REFUSED = {
    "size": ("#" * 500_001, "larger than 500 kB"),
    "key": ("\nformat" + ".a" * 50_000 + "=1", "line 2 has a key of more than 8 parts"),
    "quoted key": ("a" + " . '=' . \",\"" * 4 + "=1", "more than 8 parts"),
    "heading": ("[a" + ".a" * 8 + "]", "more than 8 parts"),
    "key after a string": ('a = """\\"""""\nb' + ".b" * 8 + "=1", "more than 8 parts"),
    "lists": ("a=" + "[" * 9 + "]" * 9, "brackets too deep"),
    "tables": ("a=" + "{a=" * 9 + "1" + "}" * 9, "brackets too deep"),
    "hexadecimal": ("a=0x" + "F" * 9000, "number that is too long"),
    "open strings": ("a=" + '"""\\' * 100_000, "not valid TOML"),
    "pasted from Markdown": ("```toml\na=1\n```", "the line is '```toml'"),
    "Windows path": ('a="C:\\Users\\a.csv"', "single quotes"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_file_beyond_a_limit_is_refused(read, case):
    text, said = REFUSED[case]
    with pytest.raises(ModtwinError, match=said):
        read(text)


def test_a_file_at_the_limits_is_read_whatever_its_strings_and_comments_hold(read):
    noise = ".[{" * 20 + "x" * 200
    strings = [f"{quote}{noise}{quote}" for quote in ('"', "'", '"""', "'''")]
    text = f"a{'.a' * 7} = [{', '.join(strings)}] # {noise}\nb = {'[' * 8}{'1.5,' * 20}{']' * 8}"
    assert read(text) == tomllib.loads(text)
