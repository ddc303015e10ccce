"""A million clean rows, against pandas.read_csv with its dates parsed."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _timing import in_turns, target

import largeloss as ll

ROWS = 1_000_000
rng = np.random.default_rng(1)
synthetic = pd.DataFrame(
    {
        "date": pd.Timestamp("2000-01-01") + pd.to_timedelta(rng.integers(0, 7305, ROWS), "D"),
        "type": rng.choice(["building", "contents", "profits"], ROWS),
        "amount": (1000 * (1 + rng.pareto(1.5, ROWS))).round(2),
    }
)
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "claims.csv"
    synthetic.to_csv(path, index=False)
    ours, theirs = in_turns(
        lambda: ll.read_claims(path), lambda: pd.read_csv(path, parse_dates=["date"])
    )
print(f"largeloss {ours:.2f} s, pandas {theirs:.2f} s")
target("Time over pandas", ours / theirs, most=3.5)
