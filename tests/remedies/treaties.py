"""The remedies of pricing, and of reading a programme sheet."""

import math

import numpy as np
from helpers import pareto_rows

import largeloss as ll
from largeloss.findings import with_findings
from largeloss.reading.cells.sources import located
from largeloss.reading.log import ReadingLog
from largeloss.reading.profile.risk_profile import Money
from largeloss.reading.programme.programme_sheet import read_programme
from remedies import case


def known():
    return ll.Compound(rate=3, severity=ll.GPD(sigma=7, xi=0.3, threshold=10))


@case("payments-unused", supplied={"discount": 0.04})
def payments_without_a_rate(folder, options):
    return ll.price(known(), ll.ExcessOfLoss(30, 15, payments=[0.4, 0.6]), **options).notes


@case("price-imprecise")
def too_few_years(folder, options):
    programme = [ll.ExcessOfLoss(30, 15), ll.StopLoss(100, 20)]
    return ll.price(known(), programme, seed=1, **{"n": 5000} | options).notes


@case("loading-of-unlimited-cover", supplied={"max_claim": 1000})
def wang_on_an_unlimited_layer(folder, options):
    quote = ll.price(known(), ll.ExcessOfLoss(math.inf, 15), seed=1, n=2000, **options)
    return with_findings(lambda: quote.loaded("wang", 0.2)).findings


@case("loading-rests-on-few-draws", supplied={"loading": ("cost_of_capital", 0.06)})
def one_draw_with_a_huge_rate(folder, options):
    draws = ll.Compound(np.append(np.full(1999, 3.0), 80.0), ll.GPD(7, 0.3, 10))
    quote = ll.price(draws, ll.ExcessOfLoss(30, 15), seed=1, n=20_000)
    loading = options.get("loading", ("standard_deviation", 0.1))
    return with_findings(lambda: quote.steps(*loading)).findings


@case("loading-imprecise", supplied={"n": 40_000})
def cost_of_capital_on_few_years(folder, options):
    quote = ll.price(known(), ll.ExcessOfLoss(100, 50), seed=1, **{"n": 1000} | options)
    return with_findings(lambda: quote.steps("cost_of_capital", 0.1)).findings


@case("unit-of-table-unsure")
def programme_in_ones_or_thousands(folder, options):
    file = folder / "programme.csv"
    file.write_text("Layer,Limit,Retention\nFirst,1500000,500000\n", encoding="utf-8")
    cells, *_ = located(file)
    log = ReadingLog()
    read_programme(cells, options, Money(unit=1e3, currency="", largest=1e5), log)
    return log.doubts


@case("programme-unit")
def programme_in_thousands(folder, options):
    file = folder / "programme.csv"
    file.write_text("Layer,Limit,Retention\nFirst,3000,1000\n", encoding="utf-8")
    cells, *_ = located(file)
    log = ReadingLog()
    read_programme(cells, options, Money(unit=1.0, currency="", largest=8e6), log)
    return log.doubts


@case("cost-unlimited", supplied={"max_claim": 1000})
def unlimited_cover_of_a_heavy_tail(folder, options):
    heavy = ll.Compound(rate=3, severity=ll.GPD(sigma=7, xi=1.2, threshold=10))
    covers = {"top": ll.ExcessOfLoss(math.inf, 15)}
    return ll.compare_programmes(heavy, covers, 1, n=2000, **options).notes


@case("option-under-threshold", supplied={"threshold": 1.5})
def option_under_the_threshold(folder, options):
    claims = ll.read_claims(pareto_rows(dict.fromkeys(range(2015, 2025), 20)), floor=1)
    fit = ll.fit(ll.PointProcess(options.get("threshold", 2)), claims, "direct", 250, seed=1)
    return ll.compare_programmes(fit, {"low": ll.ExcessOfLoss(3, 1.5)}, 1, n=2000).notes


@case("line-without-variance", supplied={"max_claim": 1000})
def line_with_a_heavy_tail(folder, options):
    heavy = ll.Compound(rate=3, severity=ll.GPD(sigma=7, xi=0.7, threshold=10))
    return ll.simulate(ll.Company({"fire": ll.Line(heavy, **options)}), 2000, seed=1).notes
