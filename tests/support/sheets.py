"""CSV files of a user's own devices."""

from tests.support import ROOT

METER = ROOT / "examples/meter/meter.csv"
HEADER = "name,table,address,type,access,default,unit,description,min,max,scale,role"


def write_sheet(folder, *rows, above=(), name="device", code=None):
    """With nothing `above` the header, the first of `rows` is row 2."""
    folder.mkdir(exist_ok=True)
    path = folder / f"{name}.csv"
    path.write_text("\n".join([*above, HEADER, *rows]) + "\n", encoding="utf-8")
    if code is not None:
        path.with_suffix(".py").write_text(code, encoding="utf-8")
    return path
