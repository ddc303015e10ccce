"""The same synthetic claims, valued on ten calendars and developed, over their true ultimate.

It exits with status 1 if the mean for a calendar is more than 5% off.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from make_renewal import FLOOR, YEARS, submission

import largeloss as ll

LAYER = ll.ExcessOfLoss(2e6, 1e6)


def each_year(day, years=YEARS):
    return [f"{year}-{day}" for year in years]


ENDS = each_year("12-31")
#: Each calendar's earlier valuations, its last, and any option of reading.
CALENDARS = {
    "year-ends": (ENDS, "2026-12-31", {}),
    "last working days": ([pd.offsets.BDay().rollback(day) for day in ENDS], "2026-12-31", {}),
    "quarterly": (pd.date_range("2012", "2027", freq="QE"), "2026-09-30", {}),
    "a changed year-end": (ENDS[:8] + each_year("06-30", YEARS[9:]), "2026-06-30", {}),
    "a gap": (ENDS[:10] + ENDS[12:], "2026-12-31", {}),
    "every second year": (ENDS[::2], "2026-12-31", {}),
    "treaty years from July": (each_year("06-30"), "2026-06-30", {"year_starts": 7}),
    "the last in mid-year": (ENDS, "2026-06-30", {}),
    "a day in each autumn": (
        [f"{year}-{9 + year % 3:02}-{10 + year % 7}" for year in YEARS[:-1]],
        "2026-10-14",
        {},
    ),
    "the last six years only": (ENDS[9:], "2026-12-31", {}),
}


def one(name, seed):
    warnings.simplefilter("ignore", ll.LargeLossWarning)
    valued, as_at, more = CALENDARS[name]
    made = submission(seed, economy=False, as_at=as_at, valued=valued)
    options = {"floor": FLOOR, "period": ("2012-01-01", as_at), "type": False, **more}
    developed = ll.develop(ll.read_claims(made.listing, **options), seed=seed, completions=25)
    ultimate = made.ultimate["ultimate"].to_numpy()
    return {
        "reported": developed.table(LAYER)["reported"].sum(),
        "layer": developed.table(LAYER)["ultimate"].sum(),
        "true layer": LAYER.of_claims(ultimate).sum(),
        "count": developed.table()["ultimate"].sum(),
        "true count": np.sum(ultimate >= FLOOR),
    }


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
    sound = True
    with ProcessPoolExecutor() as workers:
        for name in CALENDARS:
            total = pd.DataFrame(workers.map(partial(one, name), seeds, chunksize=5)).sum()
            layer, count = (total[each] / total[f"true {each}"] for each in ("layer", "count"))
            print(
                f"{name}: the layer as reported {total['reported'] / total['true layer']:.3f} and "
                f"developed {layer:.3f}; the number of claims {count:.3f}",
                flush=True,
            )
            sound &= max(abs(layer - 1), abs(count - 1)) <= 0.05
    sys.exit(not sound)
