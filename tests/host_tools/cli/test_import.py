"""The command `import`."""

import pytest

from tests.support import makers_lists, needs_posix

FAULTY = """\
Signal,Reg,Format,Gain,Page,Remark
Flow,1,u16,10,4,=SUM(A1)
Level,2,u61,10,4,
Head,x,u16,1,5,
Speed,3,flaot,1,5,
Twin,1,u16,1,5,
"""
ANSWERS = ("--addresses", "from-1", "--table", "input", "--column", "divisor=Gain")


@pytest.fixture
def source(tmp_path):
    (tmp_path / "list.csv").write_text(FAULTY)
    return tmp_path / "list.csv"


def test_one_run_asks_everything_and_writes_nothing(command, source, tmp_path):
    status, output, errors = command("import", source, "--output", tmp_path / "map.csv")
    assert (status, errors.count("\n"), (tmp_path / "map.csv").exists()) == (1, 1, False)
    for said in ("--addresses", "--table", "--column divisor='Gain'", "for its type (2)"):
        assert said in output


def test_bad_rows_stay_as_comments_and_the_rest_is_written(cli, source, tmp_path):
    output = cli("import", source, "--output", tmp_path / "map.csv", *ANSWERS)
    assert ["Gain", "divisor"] in [line.split() for line in output.splitlines()]
    assert "Unused column (1):\n  'Page'" in output
    assert "Left out, for its type (2):\n  row 3: Level: unknown type 'u61'" in output
    assert "has 1 registers; 4 rows are left out" in output
    lines = (tmp_path / "map.csv").read_text("utf-8-sig").splitlines()
    assert lines[3] == "Flow,input,0,,uint16,r,0,,,,0.1,,,,,'=SUM(A1)"
    assert "# row 5 is left out: Speed: unknown type 'flaot'" in lines[6]
    assert lines[6].rstrip('"').endswith("Speed | 3 | flaot | 1 | 5")
    assert cli.json("registers", tmp_path / "map.csv")[0]["description"] == "=SUM(A1)"


@needs_posix
def test_an_older_map_keeps_its_link_and_its_mode(cli, source, tmp_path):
    older, link = tmp_path / "older.csv", tmp_path / "map.csv"
    older.touch(0o600)
    link.symlink_to(older)
    cli("import", source, "--output", link, *ANSWERS)
    assert (link.is_symlink(), older.stat().st_mode & 0o777) == (True, 0o600)
    assert b"Flow,input,0" in older.read_bytes()


def test_registers_shows_the_new_columns(cli, tmp_path):
    (tmp_path / "hoist.csv").write_text(makers_lists.EVERY_COLUMN, "utf-8")
    rows = {row["name"]: row for row in cli.json("registers", tmp_path / "hoist.csv")}
    assert (rows["gear"]["bits"], rows["gear"]["choices"]) == (
        [4, 6],
        {"0": "neutral", "2": "slow"},
    )
    assert (rows["heat"]["offset"], rows["reset"]["access"]) == (-40, "w")
    assert (rows["flow"]["order"], rows["flow"]["default"]) == ("CDAB", "nan")
    assert (rows["spare"]["type"], rows["spare"]["count"]) == ("reserved", 4)
    assert "(bits 4 to 6, 0=neutral, 2=slow)" in cli("registers", tmp_path / "hoist.csv")


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (("--output", "list.csv"), "is also the input file"),
        (("--output", "map.xlsx"), "the output is a CSV file"),
        (("--output", "absent/map.csv"), "there is no folder absent"),
        (("--column", "Gain"), "--column takes ROLE=HEADER"),
        (("--column", "divsor=Gain"), "did you mean divisor?"),
        (("--column", "divisor=Gian"), "did you mean Gain?"),
        (("--addresses", "one"), "choose one of wire, from-1"),
        (("--sheet", "Map"), "it is not a workbook"),
    ],
)
def test_a_wrong_flag_is_named(cli, source, monkeypatch, flags, said):
    monkeypatch.chdir(source.parent)
    assert said in cli.complaint("import", source, "--output", "map.csv", *flags)
    assert [path.name for path in source.parent.iterdir()] == ["list.csv"]


def test_a_register_holds_the_default_of_the_unit_id_among_its_bits(cli, tmp_path):
    rows = ["unit_id_register = station", "name,table,address,bits,type,access,default"]
    rows += ["setup,holding,1,,uint16,rw,0x0200", "station,holding,1,0..7,uint16,rw,"]
    (tmp_path / "node.csv").write_text("\n".join(rows), "utf-8")
    defaults = {row["name"]: row["default"] for row in cli.json("registers", tmp_path / "node.csv")}
    assert defaults == {"setup": 0x0201, "station": 1}
