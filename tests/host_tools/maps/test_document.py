"""The register pages say what the devices' maps say."""

import re

import pytest

from modtwin.maps.catalog import find_model
from modtwin.maps.document import with_fresh_tables
from tests.support import ROOT


def rows_of(page):
    """Return each row's cells by column, with those that are said once above its table."""
    rows = []
    for block in re.findall(r"<!-- registers: .*? -->\n(.*?)<!-- end -->", page, re.DOTALL):
        above, _, _ = block.partition("|")
        header, _, *lines = (
            [cell.strip() for cell in line.split("|")[1:-1]]
            for line in block.removeprefix(above).splitlines()
        )
        common = {key.title(): value for key, value in re.findall(r"(\w+) `(.*?)`", above)}
        rows += [common | dict(zip(header, line, strict=True)) for line in lines]
    return rows


def registers_in(row, registers):
    names = re.findall(r"`(\w+)`", row["Name"])
    ends = [registers[name] for name in names]
    assert [int(text, 0) for text in re.split("–|, ", row["Address"])] == [r.address for r in ends]
    if "…" not in row["Name"]:
        return ends
    return [r for r in registers.values() if ends[0].address <= r.address <= ends[1].address]


@pytest.mark.parametrize("device", ["altosonic-v", "eilersen-5024g", "thyro-p"])
def test_a_page_has_each_register_once_with_its_properties(device):
    registers = {
        register.name: register
        for register in find_model(device).registers
        if not register.name.startswith("reserved_")
    }
    listed = []
    for row in rows_of((ROOT / f"docs/devices/{device}-registers.md").read_text("utf-8")):
        for register in registers_in(row, registers):
            listed.append(register.name)
            assert (row["Type"], row["Access"]) == (register.type, register.access)
            assert (float(row["Default"]), row.get("Unit", "")) == (register.default, register.unit)
            limits = re.sub(r"±(.*)", r"-\1 to \1", row.get("Range", "")).split(" to ")
            assert [float(limit) for limit in limits if limit] == [
                limit for limit in (register.minimum, register.maximum) if limit is not None
            ]
            pattern = re.escape(row["Description"]).replace(r"\*n\*", "[0-9]+")
            assert re.fullmatch(pattern, register.description)
    assert sorted(listed) == sorted(registers)


def test_a_table_ends_where_the_next_begins():
    """A master writes the 5024G's registers 0 to 6, and reads the answers from 7 on."""
    page = with_fresh_tables(
        "<!-- registers: eilersen_5024g -->\n<!-- end -->\n"
        "<!-- registers: eilersen_5024g from 7 -->\n<!-- end -->\n"
    )
    written, answers = page.split("from 7")
    assert "In every row: type `uint16`, access `rw`, default `0`." in written
    assert "| Address | Name | Description |" in written
    assert "| 6 |" in written
    assert "| 7 |" not in written
    assert "In every row: access `r`." in answers
    assert "| 7 |" in answers
