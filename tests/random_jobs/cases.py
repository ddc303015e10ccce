"""Draw a synthetic job from a seed, and restate it in ways that must not move its price."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

#: The claims are Pareto from this size up, in the money of the last observed year.
SMALLEST = 500.0
#: You are all but sure of an exposure rate that is right within this factor.
NEAR_CERTAIN = 1.05
YEARLY_TABLES = ("index", "premium", "premium_index", "rate_change", "exposure")
AMOUNTS = {
    *("floor", "premium", "threshold", "max_claim", "sum_insured"),
    *("limit", "attachment", "franchise", "aggregate_deductible", "aggregate_limit"),
}
LOADINGS = [
    ["expected_value", 0.3],
    ["standard_deviation", 0.1],
    ["cost_of_capital", 0.06],
    ["wang", 0.25],
    ["proportional_hazard", 0.8],
]


@dataclass(frozen=True)
class Job:
    """A listing, and the tables of its job file under their own names."""

    seed: int
    rows: pd.DataFrame
    claims: dict
    development: dict
    model: dict
    exposure_rating: dict
    forecast: dict
    quote: dict
    sampling: dict
    treaties: list[dict]


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def between(rng, low, high, digits=2):
    return round(float(rng.uniform(low, high)), digits)


def walk(rng, years, start, growth):
    """A table by year that grows unevenly."""
    levels = start * np.cumprod(1 + rng.normal(growth, 0.015, len(years)))
    return {year: round(float(level), 2) for year, level in zip(years, levels, strict=True)}


def listing_of(rng, years, growth, volume):
    counts = rng.poisson(between(rng, 150, 320) * volume / volume.sum())
    year = np.repeat(years, counts)
    size = SMALLEST * rng.random(len(year)) ** -between(rng, 0.45, 0.75)
    rows = pd.DataFrame(
        {"Year": year, "Amount": np.round(size * (1 + growth) ** (year - years[-1]))}
    )
    if rng.random() < 0.2:
        rows["Type"] = rng.choice(["fire", "wind"], len(rows), p=[0.6, 0.4])
    return rows


def index_of(rng, first, last, target, growth):
    """None, a yearly growth in either spelling, or a table that ends near the target year."""
    end = max(last, target + pick(rng, -1, 0, 0, 0, 1, 2))
    table = walk(rng, range(first, end + 1), 100, growth)
    return pick(rng, None, growth, f"{growth:.0%}", table, table, table)


def volume_of(rng, first, last, target, growth, named):
    """The keys that give the volume. Only a named forecast year lets the premium run past it."""
    end = pick(rng, last, target, target, target + 2 * named)
    years = range(first, end + 1)
    kind = pick(rng, "none", "exposure", "premium", "premium")
    if kind == "none":
        return {}
    if kind == "exposure":
        return {"exposure": walk(rng, years, 40, 0.05)}
    keys = {"premium": walk(rng, years, 200_000, growth + 0.05)}
    if rng.random() < 0.3:
        keys["premium"] = {y: p for y, p in keys["premium"].items() if not last < y < target}
    if rng.random() < 0.4:
        keys["premium_index"] = pick(rng, 0.02, "4%", walk(rng, years, 100, 0.03))
    if rng.random() < 0.5:
        keys["rate_change"] = {year: between(rng, -0.06, 0.1) for year in years[1:]}
    return keys


def claims_of(rng, years, growth):
    first, last = years[0], years[-1]
    target = last + pick(rng, 1, 1, 2, 3)
    named = rng.random() < 0.45
    keys = {"period": [first, last]}
    keys["index"] = index_of(rng, first, last, target, growth)
    keys |= volume_of(rng, first, last, target, growth, named)
    keys["floor"] = pick(rng, None, 600, 700, 800, {y: pick(rng, 600, 800) for y in years})
    if named:
        keys["forecast_year"] = target
    if keys["index"] is not None and rng.random() < 0.2:
        keys["money_year"] = pick(rng, last - 1, last, target)
    return {key: value for key, value in keys.items() if value is not None}


def model_of(rng, rows):
    keys = {}
    if rng.random() < 0.75:
        keys["threshold"] = pick(rng, 900, 1000, 1200, 1500)
    # Both effects are on by default, and are slow.
    if "Type" in rows and rng.random() < 0.6:
        keys["by_type"] = False
    if rng.random() < 0.94:
        keys["year_effects"] = False
    if rng.random() < 0.07:
        keys["trend"] = True
    return keys


def forecast_of(rng):
    keys = {}
    if rng.random() < 0.35:
        keys["exposure"] = between(rng, 0.7, 1.5)
    if rng.random() < 0.35:
        keys["inflation"] = between(rng, -0.04, 0.15)
    if rng.random() < 0.4:
        keys["max_claim"] = pick(rng, 6000, 12_000, 50_000)
    return keys


def clause_of(rng):
    clause = {"payments": pick(rng, [0.2, 0.3, 0.5], [1, 2, 3, 4])}
    clause["growth"] = between(rng, 0.02, 0.1)
    if rng.random() < 0.5:
        clause |= {"kind": pick(rng, "franchise", "severe"), "margin": 0.105}
    return clause


def terms_of(rng, attachment, limit):
    """Each optional term of a layer, with its chance."""
    offered = {
        "franchise": (0.15, attachment + limit // 4),
        "aggregate_deductible": (0.25, pick(rng, limit // 2, limit)),
        "aggregate_limit": (0.3, pick(rng, limit * 3 // 2, 2 * limit, 3 * limit)),
        "reinstatements": (0.4, pick(rng, [], [1.0], [0.5, 1.0], [0.0, 1.0, 1.0])),
        "share": (0.3, between(rng, 0.2, 0.9)),
        "brokerage": (0.3, pick(rng, 0.1, 0.15)),
    }
    terms = {term: value for term, (chance, value) in offered.items() if rng.random() < chance}
    if "reinstatements" in terms and "aggregate_limit" in terms:
        # A written limit may cut the cover that the reinstatements give, but not exceed it.
        cover = limit * (1 + len(terms["reinstatements"]))
        terms["aggregate_limit"] = min(terms["aggregate_limit"], cover)
    return terms


def tower_of(rng):
    attachment = pick(rng, 1100, 1300, 1600, 2000, 2500)
    clause = {"index_clause": clause_of(rng)} if rng.random() < 0.3 else {}
    tower = []
    for name in ["First", "Second"][: pick(rng, 1, 1, 2)]:
        limit = attachment * pick(rng, 1, 2)
        layer = {"name": name, "kind": "excess_of_loss", "limit": limit, "attachment": attachment}
        tower.append(layer | terms_of(rng, attachment, limit) | clause)
        attachment += limit
    return tower


def rating_of(rng):
    """A profile whose rates are of about the size that the claims suggest."""
    scale = between(rng, 0.6, 1.6)
    premium = [round(scale * amount) for amount in (24_000, 12_000, 6000)]
    return {
        "profile": {"sum_insured": [3000, 10_000, 30_000], "premium": premium},
        "curve": pick(rng, 2, 3),
        "loss_ratio": between(rng, 0.4, 0.6),
        "within": pick(rng, NEAR_CERTAIN, NEAR_CERTAIN, 1.5, 2),
    }


def effects(job):
    """The effects that the default model has, by the manual. Every listing has 5 years or more."""
    defaults = {"by_type": "Type" in job.rows, "year_effects": True, "trend": False}
    return {name for name, default in defaults.items() if job.model.get(name, default)}


def job_of(seed):
    rng = np.random.default_rng(seed)
    years = list(range(2022 - pick(rng, 5, 6, 8, 10), 2022))
    growth = pick(rng, 0.02, 0.04, 0.07)
    claims = claims_of(rng, years, growth)
    rows = listing_of(rng, years, growth, 1.05 ** np.arange(len(years)))
    floor = claims.get("floor", 0)
    floors = rows["Year"].map(floor) if isinstance(floor, dict) else floor
    rows = rows[rows["Amount"] >= floors].reset_index(drop=True)
    job = Job(
        seed=seed,
        rows=rows,
        claims=claims,
        development={},
        model=model_of(rng, rows),
        exposure_rating=rating_of(rng) if rng.random() < 0.14 else {},
        forecast=forecast_of(rng),
        quote={"loading": pick(rng, *LOADINGS)} if rng.random() < 0.6 else {},
        sampling={"draws": 120, "chains": 2, "tune": 150},
        treaties=tower_of(rng),
    )
    if job.exposure_rating.get("within") == NEAR_CERTAIN:
        job = with_a_bare_layer(job)
    if effects(job) or job.exposure_rating:
        return job
    if rng.random() < 0.07:
        job = replace(job, development={"pattern": [0.6, 0.85, 1.0]})
    return replace(job, sampling={"sampler": "direct", "draws": 200, "chains": 2})


def with_a_bare_layer(job):
    """The job with one layer, whose expected recovery is then the profile's exposure rate."""
    layer = {key: job.treaties[0][key] for key in ("name", "kind", "limit", "attachment")}
    forecast = job.forecast | {"max_claim": max(job.exposure_rating["profile"]["sum_insured"])}
    return replace(job, treaties=[layer], forecast=forecast)


def enlarged(job):
    """The job with a fresh seed and five times the draws."""
    sampling = job.sampling | {"draws": 5 * job.sampling["draws"]}
    return replace(job, seed=job.seed + 1_000_000, sampling=sampling)


def scaled(value, factor, is_money=False):
    """A copy of nested keys, with every amount of money times the factor."""
    if isinstance(value, dict):
        return {k: scaled(v, factor, is_money or k in AMOUNTS) for k, v in value.items()}
    if isinstance(value, list):
        return [scaled(item, factor, is_money) for item in value]
    return round(value * factor, 6) if is_money else value


def in_another_unit(job, factor):
    names = ("claims", "model", "exposure_rating", "forecast", "treaties")
    tables = {name: scaled(getattr(job, name), factor) for name in names}
    return replace(job, rows=job.rows.assign(Amount=job.rows["Amount"] * factor), **tables)


def with_other_later_rows(job):
    """The job with other figures after its forecast year, in each table that reaches that year."""
    year = job.claims["forecast_year"]
    claims = dict(job.claims)
    for name in YEARLY_TABLES:
        table = claims.get(name)
        if isinstance(table, dict) and year in table:
            other = 0.3 if name == "rate_change" else round(1.4 * table[year], 2)
            claims[name] = table | {year + later: other for later in (1, 2, 3)}
    return replace(job, claims=claims)


def with_defaults_given(job):
    """The job with each option that it leaves out given at its default."""
    on = effects(job)
    model = {name: name in on for name in ("by_type", "year_effects", "trend")}
    model["drift"] = "year_effects" not in job.model and "trend" not in on
    forecast = {"exposure": 1, "inflation": 0}
    return replace(job, model=model | job.model, forecast=forecast | job.forecast)


def with_wrong_values(job):
    """A job that the flags of `with_defaults_given` must put right."""
    wrong = {"threshold": 1700, "max_claim": 9000, "floor": 300, "index": 0.11}
    wrong |= {"forecast_year": 2030, "money_year": 2018, "loading": ["variance", 0.001]}
    wrong |= {"curve": 5, "loss_ratio": 0.9, "within": 3, "pattern": [0.3, 1.0], "draws": 50}
    names = ("claims", "development", "model", "exposure_rating", "forecast", "quote", "sampling")
    tables = {
        name: {key: wrong.get(key, value) for key, value in getattr(job, name).items()}
        for name in names
    }
    tables["forecast"] |= {"exposure": 2, "inflation": 0.2}
    tables["model"] |= {name: name not in effects(job) for name in ("year_effects", "trend")}
    return replace(job, seed=job.seed + 1, **tables)
