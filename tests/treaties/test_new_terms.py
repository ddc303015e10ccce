"""A term that is declared and given its arithmetic works everywhere, and is never ignored."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import largeloss as ll
from largeloss.pricing.exact import before_annual_terms
from largeloss.reading.cells.sources import located
from largeloss.reading.log import ReadingLog
from largeloss.reading.programme.programme_sheet import read_programme
from largeloss.treaties import account, tables, terms
from largeloss.treaties.declaring import Holds, Stage, a_share, an_amount, declare, declared_terms
from largeloss.treaties.description import description
from largeloss.treaties.programme import as_programme, per_claim

KNOWN = ll.Compound(rate=3, severity=ll.GPD(sigma=7, xi=0.3, threshold=10))


def amount_term(stage, words, **more):
    check = an_amount(least=0)
    return declare(0.0, holds=Holds.AMOUNT, stage=stage, check=check, help="", words=words, **more)


@dataclass(frozen=True, repr=False, kw_only=True)
class Declared(ll.ExcessOfLoss):
    """A layer with a new term at each stage, and no arithmetic for them."""

    claim_limit: float = amount_term(
        Stage.CLAIM, lambda layer: f"at most {layer.claim_limit:g} a claim", is_indexed=True
    )
    annual_retention: float = amount_term(
        Stage.YEAR, lambda layer: f"retains {layer.annual_retention:g} a year"
    )
    premium_tax: float = declare(
        0.0,
        holds=Holds.SHARE,
        stage=Stage.PREMIUM,
        check=a_share(least=0, most=1),
        help="",
        words=lambda layer: f"tax of {layer.premium_tax:.0%}",
    )


@dataclass(frozen=True, repr=False, kw_only=True)
class Applied(Declared):
    """The same with arithmetic, such that each new term has the effect of an old one."""

    APPLIED = ll.ExcessOfLoss.APPLIED | {"claim_limit", "annual_retention"}

    def of_claims(self, amounts):
        return np.minimum(super().of_claims(amounts), self.claim_limit or np.inf)

    def recovered(self, used):
        return (super().recovered(used) - self.annual_retention).clip(0, np.inf)


@pytest.fixture
def tax_is_accounted(monkeypatch):
    def kept(self, layer):
        return (1 - layer.brokerage - layer.premium_tax) * self.premium - self.commission

    monkeypatch.setattr(account.PremiumAccount, "kept", kept)
    monkeypatch.setattr(terms, "ACCOUNTED", account.ACCOUNTED | {"premium_tax"})


@pytest.mark.parametrize("term", ["claim_limit", "annual_retention", "premium_tax"])
def test_a_term_without_arithmetic_is_refused(term):
    assert Declared(30, 15).cover == np.inf
    with pytest.raises(NotImplementedError, match=term):
        Declared(30, 15, **{term: 0.5})


def test_a_field_without_a_declaration_is_refused():
    @dataclass(frozen=True, kw_only=True)
    class Bare(ll.ExcessOfLoss):
        sunset: float = 0.0

    with pytest.raises(TypeError, match="sunset"):
        Bare(30, 15)


@pytest.mark.parametrize(
    ("new", "old"),
    [
        (Applied(30, 15, claim_limit=5), ll.ExcessOfLoss(5, 15)),
        (Applied(30, 15, annual_retention=12), ll.ExcessOfLoss(30, 15, aggregate_deductible=12)),
    ],
    ids=["of each claim", "annual"],
)
def test_the_exact_routes_give_way_to_simulation(new, old):
    simulated, exact, without = (
        ll.price(KNOWN, layer, seed=1, n=50_000).table.iloc[0]
        for layer in (new, old, Applied(30, 15))
    )
    assert simulated["method"] == "simulation" and without["method"] == "closed form"
    assert abs(simulated["expected_recovery"] - exact["expected_recovery"]) < 4 * simulated["error"]
    assert without["expected_recovery"] - exact["expected_recovery"] > 20 * simulated["error"]


def test_the_burning_cost_and_a_later_tower_see_a_new_annual_term():
    claims = ll.read_claims({"year": [2020, 2020], "amount": [25.0, 45.0]})
    programme = [Applied(30, 15, annual_retention=20), ll.QuotaShare(0.5), ll.ExcessOfLoss(99, 10)]
    # Half of the losses 10 and 30 is recovered, which leaves claims of 20 and 30.
    assert ll.burning_cost(claims, programme).loc[2020].tolist() == [70, 20, 25, 5, 20]


def test_the_loss_before_annual_terms_has_no_figure_that_ignores_a_term():
    def expected(layer):
        return before_annual_terms(KNOWN, as_programme(layer)).iloc[0, 0]

    assert np.isnan(expected(Applied(30, 15, claim_limit=5)))
    assert expected(Applied(30, 15, annual_retention=5)) == expected(ll.ExcessOfLoss(30, 15))


def test_exposure_rating_by_band_refuses_a_new_term_of_each_claim():
    profile = pd.DataFrame({"sum_insured": [100.0], "premium": [10.0]})
    rating = ll.exposure_rate(profile, curve=ll.MBBEFD(3), loss_ratio=0.6)
    with pytest.raises(ll.InputError, match="claim_limit"):
        rating.by_band(Applied(30, 15, claim_limit=5))
    before_terms = rating.by_band(Applied(30, 15, annual_retention=5))
    assert before_terms.equals(rating.by_band(ll.ExcessOfLoss(30, 15)))


def test_a_new_term_of_the_premium_reaches_the_price_and_the_offer(tax_is_accounted):
    new, old = (
        ll.price(KNOWN, layer, seed=1, n=20_000)
        for layer in (
            Applied(30, 15, premium=20, premium_tax="10%"),
            Applied(30, 15, premium=20, commission=0.1),
        )
    )
    assert new.table["method"].item() == "closed form"
    pd.testing.assert_frame_equal(new.steps(), old.steps())
    assert new.offers["expected_result"].item() == pytest.approx(
        old.offers["expected_result"].item()
    )


def test_the_lists_of_terms_follow_from_the_declaration():
    clause = ll.IndexClause(payments=[1.0], index=[2.0])
    layer = Applied(30, 15, claim_limit="5k", annual_retention=3, index_clause=clause)
    assert (layer.indexed.claim_limit, layer.indexed.annual_retention) == (10_000, 3)
    assert layer.has_annual_terms and not Applied(30, 15, claim_limit=5).has_annual_terms
    (plain,) = per_claim(ll.Programme([layer])).treaties
    assert plain == Applied(30, 15, claim_limit=5000)
    assert description(Applied(30, 15, claim_limit=5, annual_retention=3)) == (
        "30 xs 15 each claim; at most 5 a claim; unlimited free reinstatements; retains 3 a year; "
        "100% placed."
    )
    with pytest.raises(ll.InputError, match="claim_limit of Applied must be at least 0"):
        Applied(30, 15, claim_limit=-1)


def test_a_sheet_and_a_job_file_take_a_new_term(tmp_path, monkeypatch, tax_is_accounted):
    monkeypatch.setitem(tables.KINDS, "excess_of_loss", Applied)
    for name, term in declared_terms(Applied).items():
        monkeypatch.setitem(tables.TERMS, name, term)
    file = tmp_path / "programme.csv"
    file.write_text(
        "Layer,Limit,Retention,Reinstatements,Claim limit (EUR 000),Premium tax %\n"
        "First,3m,1m,none,2m,5%\n",
        encoding="utf-8",
    )
    cells, *_ = located(file)
    log = ReadingLog()
    (layer,) = ll.Programme.of_tables(read_programme(cells, {}, None, log), "it").treaties
    assert (layer.limit, layer.claim_limit, layer.premium_tax, log.doubts) == (3e6, 2e6, 0.05, [])
    assert tables.treaty_of(tables.table_of(layer)) == layer

    read_programme(cells, {}, None, log, in_job=[{"limit", "attachment", "premium_tax"}])
    assert [doubt.code for doubt in log.doubts] == ["term-not-in-job"]


def test_help_describes_every_term():
    for name in declared_terms(ll.ExcessOfLoss):
        assert f"\n{name}\n    " in ll.ExcessOfLoss.__doc__


def test_a_benchmark_refuses_a_new_term_of_each_claim():
    with pytest.raises(ll.InputError, match="cannot allow for 'claim_limit'"):
        ll.Benchmark(Applied(50, 20, claim_limit=5), 3.0)
