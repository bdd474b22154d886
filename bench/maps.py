"""Reading a user's CSV, at a tenth of the largest size and at the largest."""

import tempfile
import time
from pathlib import Path

from bench.report import figure
from modtwin.maps.catalog import find_model
from modtwin.maps.packing import pack


def main() -> None:
    print("A user's map, read and packed")
    few, many = _seconds(1000), _seconds(10_000)
    figure("1,000 rows", f"{few:.2f} s")
    figure("10,000 rows", f"{many:.2f} s", "about ten times that", many < 20 * few)


def _seconds(count: int) -> float:
    rows = (f"r{n},input,{2 * n},int16,1.5,0,{n + 2},0.5\n" for n in range(count))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "map.csv")
        path.write_text("name,table,address,type,default,min,max,scale\n" + "".join(rows))
        began = time.process_time()
        pack(find_model(path))
        return time.process_time() - began
