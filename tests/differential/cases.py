"""Random listings, models, scenarios and programmes, with extreme terms among them."""

from collections import namedtuple

import numpy as np
import pandas as pd

import largeloss as ll
from differential import oracle
from largeloss.distributions.expenses import CHANCES, ExpenseRatios

UNLIMITED = 999_999_999
#: ``starts`` and ``heaviest`` are by type: where claims are counted from, and the largest xi.
Source = namedtuple(
    "Source", "given world draws starts heaviest size count record model policies", defaults=[None]
)
KINDS = {"excess_of_loss": ll.ExcessOfLoss, "quota_share": ll.QuotaShare, "stop_loss": ll.StopLoss}
CLAUSES = [
    {"payments": [1, 2, 3, 4], "growth": 0.06, "kind": kind, "margin": margin}
    for kind, margin in (("full", 0), ("franchise", 0.1), ("severe", 0.1))
]


def pick(rng, *options):
    return options[rng.integers(len(options))]


def known(rng):
    types, draws = pick(rng, [""], [""], ["a", "b"]), pick(rng, 1, 1, 1, 3)
    shape, unit = (draws, 1, 1, len(types)), pick(rng, 1, 1, 1e-3, 1e5)
    rate = pick(rng, 0.05, 0.7, 3, 3, 20, 20, 150, 3000) * rng.uniform(0.7, 1.3, shape)
    start = unit * np.broadcast_to(pick(rng, 0, 10, [10, 25][: len(types)]), (1, *shape[1:]))
    family = pick(rng, "gpd", "gpd", "gpd", "lognormal", "weibull")
    if family == "gpd":
        a = unit * rng.uniform(2, 12, shape)
        b = rng.choice([-0.4, 0, 0.2, 0.2, 0.4, 0.7, 1.2], shape[3]) + np.zeros(shape)
        severity = ll.GPD(a, b, start)
    elif family == "lognormal":
        a, b = np.log(unit * rng.uniform(3, 20, shape)), rng.uniform(0.2, 1.6, shape)
        severity = ll.LognormalSeverity(a, b, start)
    else:
        a, b = rng.uniform(0.5, 2.5, shape), unit * rng.uniform(8, 25, shape)
        severity = ll.WeibullSeverity(a, b, start)

    def world(rng, draw, horizon, covariates):
        def flow(j, name):
            def size(p, run, *_):
                return oracle.size_of(
                    family, p, start.flat[j], *(x[draw[run], 0, 0, j] for x in (a, b))
                )

            return oracle.Flow(name, rate[draw, :, :, j], size)

        return [flow(j, name) for j, name in enumerate(types)]

    heaviest = b.max(axis=0).ravel() if family == "gpd" else np.zeros(len(types))
    given = ll.Compound(rate, severity, types=[name for name in types if name])
    by_type = (dict(zip(types, x, strict=True)) for x in (start.ravel(), heaviest))
    return Source(given, world, draws, *by_type, 10 * unit, rate.sum() / draws, None, None)


def listing(rng):
    """Rows of claims from 10 up in the last year's money, and the options that describe them."""
    start = pd.Timestamp(pick(rng, "2011-01-01", "2011-01-01", "2011-07-01"))
    end = pd.Timestamp(pick(rng, "2019-12-31", "2019-12-31", "2019-04-30"))
    years, options = np.arange(2011, 2020), {}
    volume, index = (pick(rng, 1, 1, x) ** (years - 2019.0) for x in (1.2, 1.05))
    floors = pick(rng, 10.0, 10.0, np.where(years < 2014, 14.0, 10.0)) * index
    for name, values in (("exposure", 7 * volume), ("index", index), ("floor", floors)):
        if np.ptp(values):
            options[name] = dict(zip(years.tolist(), values.tolist(), strict=True))
    options |= {"money_year": 2019} if "index" in options else {}
    options |= {"floor": 10.0} if "floor" not in options and rng.random() < 0.7 else {}
    days = pd.date_range(start, end)
    season = np.exp(pick(rng, 0, 1) * np.cos(2 * np.pi * days.month / 12))
    daily = (
        pick(rng, 40, 80) / 365 * (volume * rng.lognormal(0, 0.15, 9))[days.year - 2011] * season
    )
    dates = days.repeat(rng.poisson(daily))
    year, n = dates.year.to_numpy(np.int64), len(dates)
    amount = (
        oracle.size_of("gpd", rng.random(n), 10, 6, rng.uniform(0.05, 0.6)) * index[year - 2011]
    )
    amount = np.ceil(amount) if rng.random() < 0.2 else amount
    limit = rng.choice(pick(rng, [np.inf], [np.inf], [np.inf, 60.0], [np.inf, np.inf, 16.0]), n)
    rows = pd.DataFrame({"date": dates, "year": year, "limit": limit})
    rows = rows.assign(amount=np.minimum(amount, limit), type=rng.choice(["a", "a", "b", "c"], n))
    rows = rows[rows["amount"] >= floors[year - 2011]]
    next_volume = pick(rng, None, None, 1.3) if "index" in options else None
    record = {"rows": rows, "options": options, "start": start, "end": end}
    return record | {"next_volume": next_volume}


def as_premium(record):
    """The options with the volumes as premium, in the money and at the rates of their day."""
    options = dict(record["options"])
    volume = pd.Series(options.pop("exposure", 7.0), range(2011, 2020))
    volume[2020] = volume[2019] * record["next_volume"]
    options["index"] = options["index"] | {2020: 1.07}
    change = 0.1 * np.sin(volume.index.to_series())
    premium = 1e4 * volume * pd.Series(options["index"]) * (1 + change).cumprod()
    return options | {"premium": premium, "rate_change": change}


def read(record):
    period = record["start"].date(), record["end"].date()
    rows = record["rows"].drop(columns="year")
    options = as_premium(record) if record["next_volume"] else record["options"]
    if "ratio" in record:
        rows = rows.assign(alae=rows["amount"] * record["ratio"])
        options = options | {"expenses": "alae", "deductible": record["deductible"]}
    return ll.read_claims(rows, limit="limit", period=period, **options)


def model_of(rng, record):
    """A model, in the oracle's terms; ``make(priors)`` gives it in the package's."""
    least = oracle.complete_from(record)
    family = pick(
        rng, *["point process"] * 5, "pareto", "exponential", "lognormal", "weibull", "mixture"
    )
    start = least if family == "mixture" else pick(rng, least, 20.0, 20.0)
    heat = {year: float(np.sin(year)) for year in range(2011, 2020)}
    classes, effects, priors = pick(rng, {}, {"b": "bc", "c": "bc"}), {}, {}
    sizes = family == "point process"
    start = pick(rng, start, start, 11.0) if sizes else start

    def on(*options):
        return pick(rng, *options) if sizes else "rate"

    groups = {"bc": ["b", "c"]} if classes else None
    every = {
        "types": ll.ByType(groups=groups, pooling=pick(rng, "partial", "none")),
        "years": ll.YearAR1(on=on("rate", "rate", ["rate", "sigma"])),
        "trend": ll.Trend(on=on("rate", "sigma", ["rate", "xi"])),
        "season": ll.Season(on=on("rate", ["rate", "sigma"])),
        "heat": ll.Covariate("heat", heat),
    }
    effects = {
        name: effect for name, effect in every.items() if rng.random() < 0.3 - 0.15 * (not sizes)
    }
    heaviest = 0.0 if family == "exponential" else np.inf
    if family in ("point process", "mixture") and rng.random() < 0.4:
        priors["xi"] = ll.Prior("Uniform", lower=-0.3, upper=0.8)
        heaviest = np.inf if "xi" in getattr(effects.get("trend"), "on", ()) else 0.8

    def make(more=None):
        own = priors | (more or {})
        if family == "point process":
            return ll.PointProcess(start, list(effects.values()), priors=own)
        if family == "mixture":
            return ll.KDEMixture([18.0, 22.0, 27.0], priors=own, effects=list(effects.values()))
        return getattr(ll, family.title())(start, priors=own, effects=list(effects.values()))

    return {
        "family": family,
        "start": start,
        "effects": effects,
        "classes": classes if "types" in effects else {},
        "heat": heat,
        "heaviest": heaviest,
        "make": make,
        "sampler": "nuts" if effects or family in ("lognormal", "weibull") else "direct",
    }


def fitted(record, model, seed, draws=250, priors=None):
    fit = ll.fit(model["make"](priors), read(record), model["sampler"], draws, 2, seed)
    posterior = {
        name: values.values.reshape(2 * draws, *values.shape[2:])
        for name, values in fit.idata.posterior.items()
    }
    types = sorted(set(record["rows"]["type"].replace(model["classes"])))
    types = types if "types" in model["effects"] else [""]
    starts = dict.fromkeys(types, min(oracle.complete_from(record), model["start"]))
    world = oracle.fitted_world(record, model, posterior)
    heaviest = dict.fromkeys(types, model["heaviest"])
    return Source(fit, world, 2 * draws, starts, heaviest, 10.0, 100, record, model)


def source_of(seed):
    rng = np.random.default_rng([seed, 0])
    if seed % 2:
        return with_expenses(known(rng))
    record = listing(rng) | {"ratio": 0.3, "deductible": pick(rng.spawn(1)[0], 0.0, 2.0)}
    source = fitted(record, model_of(rng, record), seed)
    rows = record["rows"]
    kinds = rows["type"].replace(source.model["classes"]) if "" not in source.starts else ""
    rows = rows.assign(weight=0.5 ** (-rows["year"].sub(2019) / 10), kind=kinds)
    listed = {
        kind: (own.groupby("limit")["weight"].sum() / own["weight"].sum()).to_dict()
        for kind, own in rows.groupby("kind")
    }
    expenses = np.inf, np.full((2, 1), record["ratio"]), [1.0]
    return source._replace(policies={"listed": listed, "expenses": expenses})


def with_expenses(source):
    """Known parameters have no listing to take ratios from, so these are put in by hand."""
    edge = 4.321 * source.size
    ratios = np.array([[0, 0.1, 0.3, 0.5, 0.9, 2], [0, 0.05, 0.1, 0.2, 0.3, 0.6]])
    given = source.given.having(expenses=ExpenseRatios(np.array([edge]), ratios))
    return source._replace(given=given, policies={"expenses": (edge, ratios, CHANCES)})


def casualty(rng, source, scenario, treaties):
    """Half of the combinations get policy limits and a casualty slip's terms as well."""
    if rng.random() < 0.5:
        return scenario, treaties
    size = source.size
    mixes = [None, {4 * size: 0.5, 7 * size: 0.3, 40 * size: 0.2}, {5 * size: 0.6, np.inf: 0.4}]
    if source.record is not None:
        mixes = [None, "listed", mixes[1]] if source.given.claims.has_limits else [None]
    mix = pick(rng, *mixes)

    def slip(t):
        if t["kind"] != "excess_of_loss":
            return t
        yearly = min(t["limit"], size) * max(1, source.count * 0.2)
        cover = t["limit"] * (1 + len(t["reinstatements"])) if "reinstatements" in t else np.inf
        start = min(yearly, t.get("aggregate_limit", cover) / 2) * pick(rng, 0, 0.37, 1)
        terms = {
            "expenses": pick(rng, "pro_rata", "included"),
            "corridor": (start, start + min(yearly, t.get("aggregate_limit", cover)) * 0.4),
            "swing": (1.25, 0.2 * yearly, yearly),
            "commission": pick(rng, 0.2, {0.35: 0.4, 0.55: 0.25, 0.65: 0.2}),
            "profit_commission": (0.25, 0.2),
        }
        odds = {"expenses": 0.7, "swing": 0.4 * (not any(t.get("reinstatements", ())))}
        chosen = {name: x for name, x in terms.items() if rng.random() < odds.get(name, 0.4)}
        return {"premium": 0.4 * yearly, "brokerage": 0.1, "payments": [0.4, 0.6]} | t | chosen

    return scenario | ({"policy_limits": mix} if mix else {}), list(map(slip, treaties))


def scenario_of(rng, source):
    """A horizon, and the options of a forecast over it."""
    horizon = pick(rng, 1, 1, 3) if source.count < 200 else 1
    options = {
        "exposure": pick(rng, 0.3, 1.7, rng.uniform(0.5, 2, horizon)),
        "inflation": pick(rng, 0.04, 0.2, -0.05, rng.uniform(-0.05, 0.15, horizon)),
        "max_claim": source.size * pick(rng, 5, 8, 30, 1000),
        "type": [pick(rng, *source.starts)],
    }
    scenario = {name: value for name, value in options.items() if rng.random() < 0.4}
    if "" in source.starts:
        scenario.pop("type", None)
    if source.model and "heat" in source.model["effects"]:
        scenario["covariates"] = {"heat": rng.normal(size=horizon)}
    return horizon, scenario


def programme_of(rng, source, scenario):
    """Treaties as dicts, with terms on the scale of the losses or far from it."""
    size, count = source.size, source.count * np.mean(scenario.get("exposure", 1.0))
    types = [name for name in scenario.get("type", source.starts) if name]
    start = max(source.starts.values())

    def tower(bottom):
        layers, clause = [], pick(rng, None, None, *CLAUSES)
        for _ in range(pick(rng, 1, 1, 2)):
            limit = pick(rng, *size * np.array([0.01, 0.5, 1, 2, 2, 10]), UNLIMITED * size, np.inf)
            yearly = min(limit, size) * max(1, round(count * rng.uniform(0.1, 0.6)))
            far = pick(rng, yearly, yearly, UNLIMITED * size, 1e14 * size)
            terms = {
                "share": 0.6,
                "franchise": bottom + size * pick(rng, 0.5, 3),
                "aggregate_deductible": pick(rng, yearly, yearly / 2, 0.37 * yearly, 1e-4 * size),
                **pick(
                    rng, {"aggregate_limit": far}, {"reinstatements": pick(rng, [], [1], [0, 1.5])}
                ),
                **({"types": [pick(rng, *types)]} if types else {}),
            }
            odds = {
                "franchise": 0.15,
                "aggregate_limit": 0.7,
                "reinstatements": 0.7 * (limit < np.inf),
            }
            layer = {
                name: value for name, value in terms.items() if rng.random() < odds.get(name, 0.35)
            }
            layer |= {"index_clause": clause} if clause else {}
            layer |= pick(rng, {}, {"brokerage": 0.15, "premium": yearly * rng.uniform(0.05, 0.5)})
            layers.append({"kind": "excess_of_loss", "limit": limit, "attachment": bottom, **layer})
            bottom += limit
            if limit > 10 * size:
                break
        return layers

    def bottom():
        return start * pick(rng, 1, 1.3, 1.8, 1.8, 1.8) + size * pick(rng, 0, 0, 1, 4, 30)

    yearly = (start + size) * max(count, 0.5)
    share = [{"kind": "quota_share", "ceded": pick(rng, 0.3, 0.5)}]
    stop = {"kind": "stop_loss", "attachment": yearly * pick(rng, 0, 0.5, 0.8, 1, 1.5, 4)}
    stop = [stop | {"limit": pick(rng, 0.3 * yearly, yearly, UNLIMITED * size, np.inf)}]
    first, second = tower(bottom()), tower(bottom())
    layouts = first, first, first, stop, share + first, first + share, first + stop, share + stop
    chosen = pick(rng, *layouts, first + share + second, share + first + stop + share)
    return [treaty | {"name": f"treaty {k}"} for k, treaty in enumerate(chosen)]


def written(treaty):
    """The oracle's amounts are those after any index clause, and the package's those before it."""
    terms = {name: value for name, value in treaty.items() if name != "kind"}
    if "index_clause" in terms:
        factor = oracle.clause_factor(**terms["index_clause"])
        terms |= {n: terms[n] / factor for n in terms.keys() & {"limit", "attachment", "franchise"}}
        terms["index_clause"] = ll.IndexClause(**terms["index_clause"])
    return KINDS[treaty["kind"]](**terms)


def built(treaties):
    return list(map(written, treaties))
