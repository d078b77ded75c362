"""The processor time to read a simulated table of a million rows, and to convert its columns.

Run as ``python benchmarks/large_table.py``.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from habitatcap.io.tables import read_table

ROWS = 1_000_000

if __name__ == "__main__":
    random = np.random.default_rng(1)
    days = pd.date_range("1950-01-01", periods=ROWS // 50).strftime("%Y-%m-%d")
    columns = {
        "stream": np.repeat([f"Creek {number}" for number in range(50)], len(days)),
        "date": np.tile(days, 50),
        "count": random.integers(0, 5000, ROWS),
        "flow": random.gamma(2, 5, ROWS).round(2),
    }
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(columns).to_csv(path := Path(folder, "counts.csv"), index=False)
        start = time.process_time()
        table = read_table(path)
        read = time.process_time()
        table.text("stream"), table.dates("date"), table.numbers("count"), table.numbers("flow")
    print(f"Read in {read - start:.1f} s, and converted in {time.process_time() - read:.1f} s.")
