"""How often real years fell inside their 90% forecasts: `backtests.py [FOLDER]`.

FOLDER may hold three data sets of the R packages CASdatasets and ReIns, as CSV files.
"""

import sys
import warnings
from pathlib import Path

import pandas as pd

import largeloss as ll


def portfolios(folder):
    yield "Danish fire", ll.datasets.danish(), 10
    if folder is None:
        return
    fire = pd.read_csv(folder / "norwegian-fire.csv")
    yield "Norwegian fire", ll.read_claims(fire, amount="Loss2012", date="Year"), 20_000
    yield "Secura motor", ll.read_claims(folder / "secura.csv"), 2_500_000
    columns = {"amount": "NormCost2014", "date": "FirstDay", "type": False}
    events = ll.read_claims(folder / "australian-catastrophes.csv", **columns)
    yield "Australian catastrophes", events, 100


if __name__ == "__main__":
    warnings.simplefilter("ignore", ll.LargeLossWarning)
    for name, claims, threshold in portfolios(Path(sys.argv[1]) if sys.argv[1:] else None):
        for effects in ([], [ll.YearAR1()]):
            model = ll.PointProcess(threshold, effects)
            held = ll.backtest(model, claims, seed=1, chains=2).summary[["held", "years"]]
            print(name, effects, held.to_dict("index"))
