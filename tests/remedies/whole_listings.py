"""Listings that lack whole years of claims."""

import numpy as np
import pandas as pd

import largeloss as ll
from largeloss.findings import with_findings
from remedies import case


def doubts(table, options):
    return with_findings(lambda: ll.read_claims(table, **options)).result.warnings


def in_years(years):
    amounts = (1e6 * np.random.default_rng(1).random(len(years)) ** -0.5).round()
    return pd.DataFrame({"Year": years, "Loss": amounts})


@case("empty-years")
def missing_middle(folder, options):
    return doubts(in_years([2008, 2009, 2010, 2014, 2015, 2016] * 15), options)


@case("empty-years-at-end")
def one_early_claim(folder, options):
    return doubts(in_years([2008, *[2014, 2015, 2016, 2017] * 15]), options)


@case("closed-claims-only")
def closed_in_ten_years(folder, options):
    rng = np.random.default_rng(1)
    loss = pd.Timestamp("1995-01-01") + pd.to_timedelta(rng.integers(0, 9131, 900), "D")
    closed = loss + pd.to_timedelta(rng.gamma(4, 250, 900).round(), "D")
    table = pd.DataFrame({"Date of loss": loss, "Closed": closed, "Loss": in_years(loss)["Loss"]})
    return doubts(table[closed.year.isin(range(2010, 2020))], options)
