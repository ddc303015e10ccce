"""From the recoveries after each step to the tables of a bridge."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from largeloss._rounding import ROUNDING
from largeloss._spelling import option
from largeloss.errors import comma_list
from largeloss.findings import Finding, caution
from largeloss.jobs.bridge.fits import Recoveries, error_of_change
from largeloss.pricing.bridge import LOADING_PARTS, RATIOS, STEPS


class Tables(NamedTuple):
    """The figures and their errors by treaty, and a caution for each step that is not measured."""

    table: pd.DataFrame
    errors: pd.DataFrame
    cautions: list[Finding]


def tables_of(recoveries: Mapping[str, Recoveries], renewed: Mapping[str, str]) -> Tables:
    """Take the differences. ``recoveries`` has ``last``, and what holds after each step.

    ``renewed`` has last year's name of each treaty, by this year's. Where a treaty cannot be priced
    after a step, that step is NaN and its change counts in the next step that can be measured.
    """
    figures = {}
    errors = {}
    cautions = []
    unlimited = []
    for name, last_name in renewed.items():
        latest = recoveries["last"]
        before = latest.by_treaty[last_name]
        row = figures[name] = {"last": before.value}
        row_errors = errors[name] = {"last": before.error}
        unmeasured: dict[str, str] = {}
        for step in STEPS:
            name_here = name if step == "terms" else last_name
            after = recoveries[step].by_treaty.get(name_here)
            row[step] = row_errors[step] = math.nan
            if after is None:
                unmeasured[step] = recoveries[step].why_not[name_here]
                continue
            if after is before:
                row[step] = row_errors[step] = 0.0
            elif math.isfinite(after.value - before.value):
                row[step] = after.value - before.value
                shares_draws = recoveries[step].shares_draws(latest)
                row_errors[step] = error_of_change(before, after, shares_draws)
            if unmeasured:
                cautions.append(_unmeasured_caution(name, unmeasured, step))
                unmeasured = {}
            if math.isinf(before.value) or math.isinf(after.value):
                unlimited.append(name)
            latest = recoveries[step]
            before = after
        row["this"] = before.value
        row_errors["this"] = before.error
    if unlimited:
        cautions.append(_unlimited_caution(list(dict.fromkeys(unlimited))))
    table, error_table = (pd.DataFrame(each).T.rename_axis("treaty") for each in (figures, errors))
    return Tables(table, error_table, cautions)


def _unmeasured_caution(name: str, why_not: Mapping[str, str], counted_in: str) -> Finding:
    steps = ", ".join(STEPS[step].lower() for step in why_not)
    text = (
        f"For {name!r}, the change from {steps} cannot be measured apart, and counts under "
        f"{STEPS[counted_in].lower()}. With last year's terms and this year's claims: "
        f"{next(iter(why_not.values()))}"
    )
    return caution(text, name, code="step-not-measured")


def _unlimited_caution(names: list[str]) -> Finding:
    text = (
        f"The expected recovery of {comma_list(names)} is unlimited in a job that has no cap, so "
        f"its change cannot be split. Give {option('max_claim')} in both jobs."
    )
    return caution(text, *names, code="bridge-of-unlimited-price")


def prices_of(table: pd.DataFrame, last: pd.Series, this: pd.Series) -> pd.DataFrame:
    """From the ``last`` price to ``this``, both by this year's names, through the loading."""
    recovery = table["this"] - table["last"]
    changes = pd.DataFrame(
        {
            "expected_recovery": recovery,
            "loading": (this - table["this"]) - (last - table["last"]),
        }
    )
    changes = changes.replace([math.inf, -math.inf], math.nan)
    columns = ["last", *changes, "this"]
    return changes.assign(last=last, this=this).loc[table.index, columns].rename_axis("treaty")


def loading_parts_of(last: pd.DataFrame, this: pd.DataFrame) -> pd.DataFrame:
    """The change in each part of the loading, from two quotes' steps with the same rows."""
    parts = list(LOADING_PARTS)
    changes = this.reindex(columns=parts, fill_value=0.0)
    changes -= last.reindex(columns=parts, fill_value=0.0)
    both_prices = last["price"] + this["price"]
    # Some parts are found as differences, which leave a trace of rounding.
    changes = changes.mask(changes.abs().le(ROUNDING * both_prices, axis=0), 0.0)
    return changes.where(both_prices < math.inf, axis=0).rename_axis("treaty")


def ratios_of(last: pd.DataFrame, this: pd.DataFrame) -> pd.DataFrame:
    """Each of `RATIOS` last year and this, from two quotes' steps with the same rows."""
    columns = {
        f"{year}_{ratio}": steps.get(ratio, math.nan)
        for ratio in RATIOS
        for year, steps in {"last": last, "this": this}.items()
    }
    return pd.DataFrame(columns, this.index, dtype=float).rename_axis("treaty")
