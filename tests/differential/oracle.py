"""Forecasts and treaties by brute force, from the manual alone. It imports nothing of largeloss.

A *world* is a function of ``(rng, draw, horizon, covariate)`` that gives a list of ``Flow``: one
for each type and size class, with a value for each simulated run. Treaties are plain dicts.
"""

from collections import namedtuple

import numpy as np
import pandas as pd
from scipy import stats

#: ``rate`` is by (run, year, month or 1). ``size(p, run, year, month)`` is exceeded with chance p.
Flow = namedtuple("Flow", "type rate size")
MONTHS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]) / 365
SAME = 1 - 1e-9


def size_of(family, p, start, a, b):
    """The amount exceeded with chance ``p``, given that ``start`` is."""
    if family == "gpd":
        return start + a * np.where(b == 0, -np.log(p), (p**-b - 1) / np.where(b == 0, 1, b))
    if family == "lognormal":
        over = stats.norm.logsf((np.log(np.maximum(start, 1e-300)) - a) / b)
        return np.exp(a + b * stats.norm.isf(np.maximum(p * np.exp(over), 1e-300)))
    return b * ((start / b) ** a - np.log(p)) ** (1 / a)


def resampled(amounts, weights):
    order = np.argsort(-amounts)
    running = np.cumsum(weights[order]) / weights.sum()
    return lambda p, *_: amounts[order][np.minimum(np.searchsorted(running, p), len(order) - 1)]


def shared_out(amounts, hidden):
    """Efron's rule: each hidden claim, in turn, passes its weight to the larger ones."""
    weights = np.ones(len(amounts))
    for cap in np.unique(amounts[hidden]):
        at, larger = hidden & (amounts == cap), amounts > cap
        if larger.any():
            weights[larger] *= 1 + weights[at].sum() / weights[larger].sum()
            weights[at] = 0
    return weights


def claims_of(world, draws, n, horizon, scenario, rng, months=MONTHS, policies=None):
    """Simulated claims in order of time, and each run's weight.

    Some runs get a rarer rarest claim than is natural, and a smaller weight to make up for it.
    ``policies`` has the listed limits' shares by type, and the expenses: a size, and the ratios
    under and over it with their chances.
    """
    flows = world(rng, rng.integers(draws, size=n), horizon, scenario.get("covariates"))
    volume = np.broadcast_to(scenario.get("exposure", 1.0), horizon)[:, None]
    level = np.cumprod(1 + np.broadcast_to(scenario.get("inflation", 0.0), horizon))
    flows = [flow for flow in flows if flow.type in scenario.get("type", [flow.type])]
    cells = []
    for flow in flows:
        rate = flow.rate * volume * (months if flow.rate.shape[2] == 12 else months.sum())
        counts = rng.poisson(np.broadcast_to(rate, (n, horizon, rate.shape[2])))
        cells.append(
            np.unravel_index(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape)
        )
    run, year, month = map(np.concatenate, zip(*cells, strict=True))
    count = np.bincount(run, minlength=n)
    luck = rng.random(n) ** np.where(rng.random(n) < 0.3, 6, 1)
    weight = 1 / (0.7 + 0.3 * luck ** (-5 / 6) / 6)
    rarest = -np.expm1(np.log1p(-luck) / np.maximum(count, 1))
    p = rarest[run] + (1 - rarest[run]) * rng.random(len(run))
    picked, shuffled = np.zeros(n, int), rng.permutation(len(run))
    picked[run[shuffled]] = shuffled
    p[picked[count > 0]] = rarest[count > 0]
    parts = np.split(p, np.cumsum([len(cell[0]) for cell in cells])[:-1])
    amount = np.concatenate([f.size(q, *c) for f, q, c in zip(flows, parts, cells, strict=True)])
    amount = np.minimum(amount * level[year], min(scenario.get("max_claim", np.inf), 1e100))
    kind = np.repeat([flow.type for flow in flows], [len(cell[0]) for cell in cells])
    policies = policies or {}
    for name in np.unique(kind) if "policy_limits" in scenario else ():
        given = scenario["policy_limits"]
        shares = policies["listed"][name] if given == "listed" else given
        limits = rng.choice(list(shares), np.sum(kind == name), p=list(shares.values()))
        amount[kind == name] = np.minimum(amount[kind == name], limits)
    ratio = np.zeros(len(amount))
    if "expenses" in policies:
        edge, ratios, chances = policies["expenses"]
        group = rng.choice(len(chances), len(amount), p=chances)
        ratio = ratios[(amount > edge * level[0]).astype(int), group]
    order = np.argsort((run * horizon + year) * 12 + month + rng.random(len(run)))
    claims = {"year": run * horizon + year, "amount": amount, "type": kind, "ratio": ratio}
    return {name: values[order] for name, values in claims.items()}, weight / weight.mean()


def paid(treaties, claims, years, times=1.0):
    """The gross by year, and each treaty's outcomes. Each claim counts ``times`` times."""
    year, left = claims["year"], claims["amount"]
    gross = np.bincount(year, times * left, years)
    subject, stopped, found, before = left, 0.0, [], None
    cost = costs = left * claims.get("ratio", 0.0)
    for t in treaties:
        net = np.bincount(year, times * left, years) - stopped
        share, out = t.get("share", 1.0), {"reinstated": np.zeros(years), "expenses": 0.0}
        if t["kind"] == "quota_share":
            out["recovery"] = t["ceded"] * net
            left, cost, stopped = (x * (1 - t["ceded"]) for x in (left, cost, stopped))
        elif t["kind"] == "stop_loss":
            used = np.clip(net - t["attachment"], 0, t["limit"])
            out |= {"recovery": share * used, "exhaust": used >= t["limit"] * SAME}
            stopped = stopped + share * used
        else:
            subject, costs = (subject, costs) if before == t["kind"] else (left, cost)
            how = t.get("expenses", "excluded")
            claim = subject + costs * (how == "included")
            each = np.clip(claim - t["attachment"], 0, t["limit"])
            each = each * (claim >= t.get("franchise", 0) * SAME)
            each = each * np.isin(claims["type"], t["types"]) if "types" in t else each
            prices, deductible = t.get("reinstatements"), t.get("aggregate_deductible", 0)
            cover = t.get("aggregate_limit", np.inf)
            cover = cover if prices is None else t["limit"] * (len(prices) + 1)
            used = np.clip(np.bincount(year, times * each, years) - deductible, 0, cover)
            recovered = each
            if deductible or cover < np.inf:
                so_far = pd.Series(times * each).groupby(year).cumsum().to_numpy() - deductible
                recovered = (so_far.clip(0, cover) - (so_far - times * each).clip(0, cover)) / times
            recovery = used
            if how != "excluded" or "corridor" in t:
                of_loss = each * subject / np.maximum(claim, 1e-300)
                of_costs = each * costs / np.maximum(claim, 1e-300) * (how != "excluded")
                counted, loss, spent = (
                    np.bincount(year, times * x, years) for x in (each, of_loss, of_costs)
                )
                recovery = (loss + spent) * used / np.maximum(counted, 1e-300)
                recovery = np.where(how == "pro_rata", recovery, used)
                start, end = t.get("corridor", (0, 0))
                recovery = np.where(
                    recovery > end, recovery - (end - start), np.minimum(recovery, start)
                )
                part = recovery / np.maximum(loss + spent, 1e-300)
                recovered, out["expenses"] = part[year] * of_loss, share * part * spent
                cost = cost - share * part[year] * of_costs
            left = left - share * recovered
            full = np.bincount(year, each >= t["limit"] * SAME, years) > 0
            out |= {
                "recovery": share * recovery,
                "exhaust": used >= cover * SAME,
                "full_limit": full,
            }
            for k, price in enumerate(prices or ()):
                out["reinstated"] += price * np.clip(used / t["limit"] - k, 0, 1)
        before = t["kind"]
        found.append(out | {"attach": out["recovery"] > 1e-9 * np.minimum(gross, 1e3)})
    return gross, found


def account(t, out):
    """A layer's premium and commission in each year, for its placed share."""
    share, recovery = t.get("share", 1.0), out["recovery"]
    if "swing" in t:
        factor, least, most = t["swing"]
        premium = np.clip(factor * recovery, share * least, share * most)
    else:
        premium = share * t["premium"] * (1 + out["reinstated"])
    rate = t.get("commission", 0.0)
    if isinstance(rate, dict):
        rate = np.interp(recovery / premium, list(rate), list(rate.values()))
    part, expenses = t.get("profit_commission", (0, 0))
    profit = premium * (1 - rate - expenses) - recovery
    return premium, rate * premium + part * np.maximum(profit, 0)


def clause_factor(payments, growth, kind, margin):
    """The payments over what they come to at the base date."""
    deflated = 0.0
    for year, payment in enumerate(payments):
        index = (1 + growth) ** year
        if index <= 1 + margin:
            deflated += payment
        else:
            deflated += payment / index * (1 + margin if kind == "severe" else 1)
    return sum(payments) / deflated


def restated(record):
    """The listing's rows as claims, and each year's floor, volume and observed share."""
    rows, options = record["rows"], record["options"]
    years = np.arange(record["start"].year, record["end"].year + 1)

    def by_year(table, default):
        return pd.Series(table if isinstance(table, dict) else table or default, years, float)

    index = by_year(options.get("index"), 1.0)
    factor = options["index"][options["money_year"]] / index if "index" in options else index
    floor, exposure = by_year(options.get("floor"), 0.0), by_year(options.get("exposure"), 1.0)
    own = record.get("deductible", 0.0)
    claims = rows.assign(
        amount=(rows["amount"] + own) * rows["year"].map(factor) - own,
        capped=rows["amount"] >= rows["limit"],
        ratio=record.get("ratio", 0.0),
    )
    days = pd.Series(1, pd.date_range(record["start"], record["end"]))
    share = days.groupby(days.index.year).sum() / (365 + (years % 4 == 0))
    table = {
        "floor": (floor + own * (floor > 0)) * factor - own * (floor > 0),
        "volume": exposure / exposure.iloc[-1],
        "share": share,
    }
    return claims.sort_values("date", kind="stable"), pd.DataFrame(table)


def complete_from(record):
    claims, years = restated(record)
    return years["floor"].max() if "floor" in record["options"] else claims["amount"].min()


def fitted_world(record, model, posterior):
    """The world of a fit. ``posterior`` holds its draws as arrays, by name."""
    claims, years = restated(record)
    least, start, effects = complete_from(record), model["start"], model["effects"]
    claims = claims[claims["amount"] >= least]
    kinds = (
        claims["type"].replace(model["classes"]) if "types" in effects else claims["type"].str[:0]
    )
    amounts, capped = claims["amount"].to_numpy(), claims["capped"].to_numpy()
    small = amounts < start
    if model["family"] == "point process":
        small |= (amounts == start) & ~capped
    weights = np.ones(len(claims))
    for own in ((kinds == kind).to_numpy() for kind in kinds.unique()):
        weights[own] = shared_out(amounts[own], (capped & small)[own])

    def world(rng, draw, horizon, covariates):
        shocks = rng.standard_normal((2, 4, len(draw), horizon))

        def offset(prefix, on):
            """All that time adds to a predictor, by (run, year, month)."""
            total, end = np.zeros((1, horizon, 1)), "" if on == "rate" else f"_{on}"
            got = {k: v[draw] for k, v in posterior.items() if k.startswith(prefix)}
            ahead = np.arange(horizon)[:, None]
            if (name := f"{prefix}trend{end}") in got:
                elapsed = years["share"].iloc[0] + len(years) - 0.5 + ahead
                total = total + got[name][:, None] * (2 * elapsed / years["share"].sum() - 1)
            if (name := f"{prefix}covariate_heat{end}") in got:
                past = pd.Series(model["heat"])[years.index]
                heat = (np.reshape(covariates["heat"], (-1, 1)) - past.mean()) / past.std(ddof=0)
                total = total + got[name].reshape(-1, 1, 1) * heat
            if (name := f"{prefix}season{end}") in got:
                angle = 2 * np.pi * (np.arange(12) + 0.5) / 12
                total = total + (got[name] @ [np.cos(angle), np.sin(angle)])[:, None]
            if f"{prefix}year_effect{end}" in got:
                total = total + path(prefix, end)[..., None]
            return total

        def path(prefix, end):
            names = (f"{prefix}{stem}{end}" for stem in ("year_effect", "rho", "year_sd"))
            effect, rho, sd = (posterior[name][draw] for name in names)
            own = shocks[int(bool(prefix)), ["", "_sigma", "_xi"].index(end)]
            last, shared = effect[:, -1], 0.0
            if prefix + end == "" and "small_correlation" in posterior:
                share, small_sd = (
                    posterior[f"small_{n}"][draw] for n in ("correlation", "year_sd")
                )
                slope, sd = share * sd / small_sd, sd * np.sqrt(1 - share**2)
                last = last - slope * posterior["small_year_effect"][draw, -1]
                shared = slope[:, None] * path("small_", "")
            steps = [last]
            for year in range(horizon):
                steps.append(rho * steps[-1] + sd * np.sqrt(1 - rho**2) * own[:, year])
            return shared + np.stack(steps[1:], axis=1)

        def value(name, place=0):
            return posterior[name][draw].reshape(len(draw), -1)[:, place, None, None]

        def sizes(family, *parameters):
            def size(p, *cell):
                shape = (len(draw), horizon, 12)
                return size_of(family, p, *(np.broadcast_to(x, shape)[cell] for x in parameters))

            return size

        flows, steps = [], np.ones(12 if "season" in effects else 1)
        steps = steps * (record["next_volume"] or 1)
        for place, kind in enumerate(sorted(kinds.unique())):
            rate = value("rate", place) * np.exp(offset("", "rate")) * steps
            if model["family"] == "point process":
                sigma = value("sigma", place) * np.exp(offset("", "sigma"))
                size = sizes("gpd", start, sigma, value("xi", place) + offset("", "xi"))
            elif model["family"] == "pareto":
                size = sizes("gpd", start, start / value("alpha"), 1 / value("alpha"))
            elif model["family"] == "exponential":
                size = sizes("gpd", start, value("sigma"), 0.0)
            elif model["family"] == "lognormal":
                size = sizes("lognormal", start, value("meanlog"), value("sdlog"))
            elif model["family"] == "weibull":
                size = sizes("weibull", start, value("shape"), value("scale"))
            else:
                size = sizes("gpd", value("threshold"), value("sigma"), value("xi"))
                bulk = kernel(rng, amounts[~capped], start, *(value(k) for k in KERNEL))
                flows.append(Flow(kind, rate * (1 - value("tail_fraction")), bulk))
                rate = rate * value("tail_fraction")
            flows.append(Flow(kind, rate, size))
            if "small_rate" in posterior:
                own = small & (kinds == kind).to_numpy()
                own = own if own.any() else small
                rate = value("small_rate", place) * np.exp(offset("small_", "rate")) * steps
                flows.append(Flow(kind, rate, resampled(amounts[own], weights[own])))
        return flows

    return world


KERNEL = ("bandwidth", "threshold")


def kernel(rng, amounts, floor, bandwidth, threshold):
    def size(p, run, *_):
        found = np.full(len(p), np.inf)
        while (again := found > threshold.ravel()[run]).any():
            noise = bandwidth.ravel()[run[again]] * rng.standard_normal(again.sum())
            found[again] = floor * np.exp(
                abs(np.log(rng.choice(amounts, len(noise)) / floor) + noise)
            )
        return found

    return size


def as_if(record, model, treaties, scenario):
    """Each treaty's burning cost on next year's basis; NaN where the claims cannot give it."""
    claims, years = restated(record)
    start, growth = min(complete_from(record), model["start"]), 1 + scenario.get("inflation", 0)
    claims = claims.assign(type=claims["type"].replace(model["classes"]))
    claims = claims[claims["amount"] >= start]
    claims = claims[claims["type"].isin(scenario.get("type", claims["type"]))]
    observed = years["share"] * years["volume"]
    volume = scenario.get("exposure", 1.0) * (record["next_volume"] or 1)
    place = claims["year"].to_numpy() - years.index[0]

    def recoveries(amounts, used, column):
        """One treaty's recovery in each used year, at the rate of a whole year."""
        amounts = np.minimum(amounts * growth, scenario.get("max_claim", np.inf))
        if "policy_limits" in scenario:
            amounts = np.minimum(amounts, claims["limit"].to_numpy())
        if isinstance(scenario.get("policy_limits"), dict):
            amounts = np.minimum(amounts, max(scenario["policy_limits"]))
        listed = {"year": 0 * place, "amount": amounts, "type": claims["type"].to_numpy()}
        listed["ratio"] = claims["ratio"].to_numpy()

        def as_one_year(times):
            chosen = {name: values[times > 0] for name, values in listed.items()}
            return paid(treaties, chosen, 1, times[times > 0])[1][column]["recovery"][0]

        average = used[place] * volume / observed[used].sum()
        of_average = as_one_year(average)
        by_year = []
        for year in np.flatnonzero(used):
            share = years["share"].iloc[year]
            own = (place == year) * volume / years["volume"].iloc[year]
            filled = as_one_year(own + (1 - share) * average)
            left = filled - (1 - share) * of_average
            by_year.append(left / share if left > 1e-9 * filled else 0.0)
        return by_year

    least = claims["amount"].to_numpy()
    most = np.where(claims["capped"], 1e6 * claims["amount"].max(), claims["amount"])
    found, kept, earlier, tower = [], 1.0, [], []
    for column, t in enumerate(treaties):
        layer = t["kind"] == "excess_of_loss"
        needs = max(t["attachment"], t.get("franchise", 0)) / kept if layer else 0
        if not layer:
            earlier, tower = earlier + tower, []
        (tower if layer else earlier).append(needs if layer else np.inf)
        needs = min([needs, *earlier])
        kept *= 1 - t.get("ceded", 0)
        used = (years["floor"] * SAME <= max(needs / growth, start)).to_numpy()
        if not used.any():
            found.append(np.nan)
            continue
        low, high = (recoveries(amounts, used, column) for amounts in (least, most))
        honest = np.allclose(low, high, rtol=1e-6)
        found.append(np.average(low, weights=observed[used]) if honest else np.nan)
    return found
