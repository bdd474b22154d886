"""A map in our own form: reading it back, and importing it, changes nothing."""

import csv
import io

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from modtwin.maps import own
from modtwin.maps.own.hints import Hints
from modtwin.maps.own.writing import as_csv

HEADER = ["Signal", "Table", "Reg", "Format", "Bit", "R/W", "Multiplier", "Offset", "Order"]
HEADER += ["Min", "Max", "Default", "Unit", "Values", "Remark"]


def one_of(words):
    return st.sampled_from(words.split("|"))


texts = st.text("ab =+-@#'\",;|\t\n1.ü", max_size=8) | st.text(max_size=70)
numbers = one_of("|||0|1|-7|2.5|1e3|0x10")
rows = st.tuples(
    texts,
    one_of("holding|holding|input|coil"),
    st.integers(0, 40).map(str) | one_of("8-9|20~23"),
    one_of("|bool|u8|s16|u16|u16|u32|s64|float|double|string4|reserved"),
    one_of("||||0|3-5|15|16..31"),
    one_of("||r|rw|w"),
    one_of("||0.1|1/3|-10|1e-9"),
    one_of("|||-273.15|4"),
    one_of("|||CDAB|DCBA"),
    numbers,
    numbers,
    numbers | one_of("NaN|-inf|0x8000|0xFFFFFFFF|raw:00FF|off") | texts,
    texts,
    one_of("||0=off;1=on|-1: a = b, 0: c"),
    texts,
)
notes = st.lists(texts.map(lambda text: f"T{text}") | one_of("=x|gaps = zero|word_order = low"))


@settings(max_examples=50, suppress_health_check=list(HealthCheck))
@given(notes, st.lists(rows, max_size=8))
def test_importing_our_own_output_changes_nothing(tmp_path, notes, rows):
    text = io.StringIO()
    plain = ["z", "input", "99", "u16", "1", "r", "1", "0", "ABCD"]
    csv.writer(text).writerows([*([note] for note in notes[:3]), HEADER, *rows, *[plain] * 9])
    path = tmp_path / "map.csv"
    path.write_bytes(text.getvalue().encode())
    first = own.read_for_import(path, Hints("wire", decimal="point", limits="scaled"))
    path.write_bytes(written := as_csv(first.notes, first.entries))

    second = own.read_for_import(path, Hints())
    assert (second.report.questions, second.report.problems, second.report.remarks) == ([], [], [])
    assert as_csv(second.notes, second.entries) == written
    assert list(map(_meaning, second.rows)) == list(map(_meaning, first.rows))
    for row in csv.reader(io.StringIO(written.decode("utf-8-sig"))):
        assert not any(cell[:1] in tuple("=+@") for cell in row)


def _meaning(row):
    wire = row.with_pattern(row.default_pattern)
    return vars(row) | {"default": wire, "raw_default": None}
