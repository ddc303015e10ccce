"""What policy limits and expenses add to the time of a price, on a synthetic liability listing."""

import sys
import warnings
from functools import partial
from pathlib import Path

from _timing import in_turns, target

import largeloss as ll

sys.path.append(str(Path(__file__).parents[1] / "examples"))
from make_liability import READING, listing

warnings.simplefilter("ignore", ll.LargeLossWarning)
claims = ll.read_claims(listing(1), **READING)
fit = ll.fit(ll.default_model(claims), claims, seed=1)


def tower(expenses, **top):
    lower = [ll.ExcessOfLoss(*layer, expenses=expenses) for layer in ((1e6, 1e6), (3e6, 2e6))]
    return [*lower, ll.ExcessOfLoss(5e6, 5e6, expenses=expenses, **top)]


for name, top in (
    ("with reinstatements", {"reinstatements": [1, 1]}),
    ("without annual terms", {}),
):
    plain, *others = in_turns(
        partial(ll.price, fit, tower("excluded", **top), 1),
        *(
            partial(ll.price, fit, tower(how, **top), 1, policy_limits="listed")
            for how in ("pro_rata", "included")
        ),
    )
    print(f"Three layers {name}: {plain:.3f} s")
    for how, seconds in zip(("pro rata", "included"), others, strict=True):
        target(f"With limits and {how} expenses, over that", seconds / plain, most=3)
