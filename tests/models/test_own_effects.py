"""A user's effect twice in one model, and one whose code changes after its fit is saved."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest
from helpers import assert_recovers, portfolio

import largeloss as ll


@dataclass(frozen=True)
class Jump(ll.Effect):
    year: int
    parameters: ClassVar = {"jump": ll.Parameter(ll.Prior("Normal", sigma=1))}

    def declare(self, term):
        return term.prior("jump") * (term.claims.calendar >= self.year)

    def past(self, draws, claims):
        return draws["jump"][:, None] * (claims.calendar >= self.year)

    def future(self, draws, forecast):
        return draws["jump"][:, None] * (forecast.years >= self.year)


@pytest.fixture(scope="module")
def fit():
    claims = portfolio(1, [30], year_effects=[0] * 5 + [0.8] * 5 + [0.3] * 5)
    return ll.fit(ll.PointProcess(1, [Jump(2006), Jump(2011)]), claims, seed=1)


def test_two_of_one_class_are_both_fitted(fit):
    assert_recovers(fit.tree.posterior["jump"], 0.8)
    assert_recovers(fit.tree.posterior["jump_2"], -0.5)
    assert_recovers(fit.future().rate, 30 * np.exp(0.3))
    with pytest.raises(ll.InputError, match="given twice"):
        ll.PointProcess(1, [Jump(2006), Jump(2006, on="sigma")])


@pytest.mark.parametrize(
    "change", [lambda value, years: 5 * value, lambda value, years: value * (years < 2020)]
)
def test_a_changed_future_is_refused(fit, tmp_path, monkeypatch, change):
    path = fit.save(tmp_path / "fit.nc")
    assert ll.load(path).model == fit.model
    before = Jump.future
    monkeypatch.setattr(Jump, "future", lambda self, d, f: change(before(self, d, f), f.years))
    with pytest.raises(ll.InputError, match="have changed"):
        ll.load(path)


@pytest.mark.parametrize("columns", [3, 12])
def test_an_effect_by_type_or_by_an_undeclared_month_is_refused(danish, columns):
    def by_column(years):
        return np.outer(years - 1990, np.arange(columns) == 1)

    class OneColumn(ll.Effect):
        parameters: ClassVar = {"growth": ll.Parameter(ll.Prior("Normal", sigma=0.1))}

        def declare(self, term):
            return term.prior("growth") * by_column(term.claims.calendar)

        def past(self, draws, claims):
            return draws["growth"][:, None, None] * by_column(claims.calendar)

        def future(self, draws, forecast):
            return draws["growth"][:, None, None] * by_column(forecast.years)

    with pytest.raises(ll.InputError, match=f"gives {columns} values for each year"):
        ll.fit(ll.PointProcess(10, [OneColumn()]), danish, draws=20, chains=1, seed=1)
