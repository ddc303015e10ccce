"""The package beside the oracle. Each comparison yields a sentence for every disagreement."""

import warnings

import numpy as np
import pandas as pd

import largeloss as ll
from differential import cases, oracle

#: Scenarios and programmes that share one fit.
PER_SOURCE = 5
CLAIMS = 500_000
#: What is left of the smallest claims, of about 0.01, when all of them is ceded.
ROUNDING = 1e-14


def average(values, weight):
    mean = np.average(values, weights=weight)
    return mean, np.linalg.norm(weight * (values - mean)) / weight.sum()


def differs(what, ours, error, values, weight):
    """Whether our mean is more than four joint errors from that of the oracle's sample."""
    is_chance, values = values.dtype == bool, np.asarray(values, float)
    mean, noise = average(values, weight)
    # What the sample has not met can raise its mean by some of its own largest contributions.
    unmet = np.max(weight * values) / weight.sum()
    slack = 4 * np.hypot(error, noise) + 1e-9 * mean + ROUNDING
    # And it can lower the mean by a few runs that pay nothing.
    if not ours >= 0 or ours < mean - slack - 6 * mean / len(values):
        yield f"{what}: {ours:.6g} ± {error:.2g} is under {mean:.6g} ± {noise:.2g}"
    elif not is_chance and (np.count_nonzero(values) < 30 or noise > 0.4 * mean):
        # A sample that hangs on a few runs bounds the mean from below only.
        return
    elif ours > mean + slack + 6 * max(unmet, is_chance / len(values)):
        yield f"{what}: {ours:.6g} ± {error:.2g} is over {mean:.6g} ± {noise:.2g}"


def misplaced(what, q, ours, error, totals, weight):
    """Whether our quantile, give or take its error, has the wrong share of the totals above it."""
    margin = 4 * error + 1e-7 * ours + 1e-9 * np.median(totals)
    above, high = average(totals > ours + margin, weight)
    reach, low = average(totals >= ours - margin, weight)
    floor = np.sqrt(q * (1 - q) / len(totals))
    if above - 4 * max(high, floor) > 1 - q or reach + 4 * max(low, floor) < 1 - q or ours < 0:
        yield f"{what} at {q}: {ours:.6g} ± {error:.2g} is exceeded by {above:.4f} to {reach:.4f}"


def endless(source, treaties, scenario, order):
    """Whether each treaty, and then the gross, takes the top of claims with no such moment."""
    found = np.zeros(len(treaties) + 1, bool)
    mix = scenario.get("policy_limits")
    is_capped = "max_claim" in scenario or (isinstance(mix, dict) and np.inf not in mix)
    for kind in scenario.get("type", source.starts):
        if source.heaviest[kind] >= 1 / order and not is_capped:
            claims = {"year": np.arange(2), "amount": source.size * np.array([1e18, 2e18])}
            gross, outcomes = oracle.paid(treaties, claims | {"type": np.array([kind] * 2)}, 2)
            rises = [np.ptp(x) for x in (*(out["recovery"] for out in outcomes), gross)]
            found |= np.array(rises) > 1e-6 * np.ptp(gross)
    return found


def must_refuse(source, treaties, scenario, horizon):
    """Whether some layer, or the cap, lies under the claims that are counted in some year."""
    level = np.cumprod(1 + np.broadcast_to(scenario.get("inflation", 0.0), horizon)).max()
    priced, kept = scenario.get("type", source.starts), 1.0
    for t in treaties:
        if t["kind"] == "excess_of_loss":
            start = max(source.starts[kind] for kind in t.get("types", priced))
            if max(t["attachment"], t.get("franchise", 0)) < start * level * kept * oracle.SAME:
                return True
        kept *= 1 - t.get("ceded", 0)
    return scenario.get("max_claim", np.inf) < level * max(source.starts[k] for k in priced)


def first_year(scenario):
    yearly = {
        k: float(np.ravel(scenario[k])[0]) for k in ("exposure", "inflation") if k in scenario
    }
    heat = (
        {"covariates": {"heat": scenario["covariates"]["heat"][:1]}}
        if "covariates" in scenario
        else {}
    )
    return scenario | yearly | heat


def brute_force(source, treaties, scenario, horizon, n, rng):
    claims, weight = oracle.claims_of(
        source.world, source.draws, n, horizon, scenario, rng, policies=source.policies
    )
    return *oracle.paid(treaties, claims, n * horizon), weight


def prices(source, treaties, scenario, sample, seed):
    _, outcomes, weight = sample
    discount = 0.04 if any("payments" in treaty for treaty in treaties) else None
    cover = cases.built(treaties)
    quote = ll.price(source.given, cover, seed, n=len(weight), discount=discount, **scenario)
    no_mean, no_sd = (endless(source, treaties, scenario, order) for order in (1, 2))
    for k, out in enumerate(outcomes):
        row, error, what = quote.table.iloc[k], quote.errors.iloc[k], f"price of treaty {k}"
        mean, sd = row["expected_recovery"], row["sd"]
        if (np.isinf(mean), np.isinf(sd)) != (no_mean[k], no_sd[k]):
            yield f"{what}: mean {mean} and sd {sd}, of which the wrong ones are infinite"
        elif not 0 <= row["lower"] <= row["median"] <= row["upper"]:
            yield f"{what}: the interval is {row['lower']} to {row['upper']}"
        elif not no_mean[k]:
            yield from differs(what, mean, row["error"], out["recovery"], weight)
            premiums, noise = average(1 + out["reinstated"], weight)
            joint = np.hypot(error["pure_premium"], row["pure_premium"] * noise / premiums)
            premium = out["recovery"] / premiums
            yield from differs(f"{what}, premium", row["pure_premium"], joint, premium, weight)
        if np.isfinite(sd) and np.count_nonzero(out["recovery"] != np.median(out["recovery"])) > 30:
            squares = (out["recovery"] - average(out["recovery"], weight)[0]) ** 2
            spread = (sd + error["sd"]) ** 2 - sd**2 + 1e-12 * mean**2
            yield from differs(f"{what}, variance", sd**2, spread, squares, weight)
        for name in out.keys() & {"attach", "exhaust", "full_limit"}:
            column = f"prob_{name}"
            yield from differs(f"{what}, {name}", row[column], error[column], out[name], weight)
    yield from offers(quote, treaties, outcomes, weight)
    if source.record is not None:
        right = oracle.as_if(source.record, source.model, treaties, scenario)
        ours = quote.table["burning_cost"].to_numpy()
        if not np.allclose(ours, right, rtol=1e-7, atol=1e-9, equal_nan=True):
            yield f"as-if burning cost: {ours} for {right}"
        if np.isnan(ours).sum() and not any("No burning cost" in note for note in quote.notes):
            yield "as-if burning cost: missing with no reason"


def offers(quote, treaties, outcomes, weight):
    steps, judged = quote.steps(), quote.offers
    for k, (treaty, out) in enumerate(zip(treaties, outcomes, strict=True)):
        if "premium" not in treaty:
            continue
        kept, what = 1 - treaty["brokerage"], f"offer for treaty {k}"
        premiums = quote.premiums.iloc[k]
        present = 0.4 * 1.04**-0.5 + 0.6 * 1.04**-1.5 if "payments" in treaty else 1
        rate = treaty.get("commission", 0)
        if not isinstance(rate, dict) and "profit_commission" not in treaty:
            income = steps["price"].iloc[k] * (kept - rate) * (1 + present * (premiums - 1))
            if not np.isclose(income, present * quote.table["expected_recovery"].iloc[k]):
                yield f"{what}: the price less its deductions does not pay for the recovery"
        premium, commission = oracle.account(treaty, out)
        for name, right in (("premium", premium), ("commission", commission)):
            ours = judged.loc[treaty["name"], f"expected_{name}"]
            noise = np.hypot(average(right, weight)[1], ours * 1e-3)
            # The posterior sample's own error moves these as it moves the recovery.
            noise = np.hypot(noise, np.nan_to_num(quote.table["error"].iloc[k]))
            yield from differs(f"{what}, {name}", ours, noise, right, weight)
        income = kept * premium - commission
        chance = judged.loc[treaty["name"], "chance_of_loss"]
        error = np.sqrt(2 * chance * (1 - chance) / len(weight))
        yield from differs(
            f"{what}, chance of a loss", chance, error, out["recovery"] > income, weight
        )


def totals(source, treaties, scenario, horizon, sample, seed):
    gross, outcomes, weight = sample
    n, cover = len(weight), cases.built(treaties)
    ours = ll.simulate(source.given, n, horizon, seed, programme=cover, **scenario)
    ceded, expenses = (
        sum(o[name] for o in outcomes) + 0 * gross for name in ("recovery", "expenses")
    )
    gross, ceded, expenses = (x.reshape(n, -1).sum(1) for x in (gross, ceded, expenses))
    no_mean = endless(source, treaties, scenario, 1)
    for part, right in {
        "gross": gross,
        "ceded": ceded,
        "net": np.maximum(gross - ceded + expenses, 0),
    }.items():
        losses = getattr(ours, part)
        if part == "net" and (
            np.mean(right < 1e-9 * gross) > 0.4 or right.max() < 1e-12 * gross.max()
        ):
            # Where the treaties take everything, both sides hold only their own rounding.
            yield from ["net: not 0"] * bool(losses.quantile(0.3) > 1e-9 * gross.max())
            continue
        for q in (0.5, 0.98):
            yield from misplaced(
                part, q, losses.quantile(q), losses.quantile_error(q), right, weight
            )
        if (
            part != "net"
            and np.isinf(losses.mean()) != no_mean[: -1 if part == "ceded" else None].any()
        ):
            yield f"{part}: the mean is {losses.mean()}"
        elif np.isfinite(losses.mean()):
            yield from differs(f"mean {part}", losses.mean(), losses.mean_error(), right, weight)
    exact = ll.loss_quantiles(source.given, [0.5, 0.98], horizon, seed, **scenario)
    if not any("FFT is not precise" in note for note in exact.notes):
        for q, row in exact.table.iterrows():
            yield from misplaced("loss_quantiles", q, row["loss"], row["error"], gross, weight)


def history(source, treaties):
    claims, years = oracle.restated(source.record)
    cover = [{k: v for k, v in t.items() if k != "types" or "bc" not in v} for t in treaties]
    try:
        ours = ll.burning_cost(source.given.claims, cases.built(cover))
    except ll.InputError:
        floors = source._replace(starts=dict.fromkeys("abc", years["floor"].max()))
        yield from ["burning_cost: refused"] * (not must_refuse(floors, cover, {}, 1))
        return
    listed = {name: claims[name].to_numpy() for name in ("type", "ratio")}
    listed["amount"] = claims[["amount", "limit"]].min(axis=1).to_numpy()
    listed["year"] = claims["year"].to_numpy() - years.index[0]
    gross, outcomes = oracle.paid(cover, listed, len(years))
    right = np.column_stack([gross, *(out["recovery"] for out in outcomes)])
    if not np.allclose(ours.iloc[:, :-1], right, atol=1e-6):
        yield f"burning_cost: {ours.sum().tolist()} for {right.sum(axis=0)}"


def backtest(source, own_prior, n, draws, seed):
    """The last year's forecast, beside one from a fit of a listing that stops before it."""
    record, model = source.record, source.model
    claims, years = oracle.restated(record)
    level = (
        max(22.0 if model["family"] == "mixture" else model["start"], years["floor"].iloc[-1]) + 0.5
    )
    growth = 1 / years["volume"].iloc[-2]
    own_prior = own_prior and not model["effects"].keys() & {"trend", "heat"}
    now, then = (
        {"rate": ll.Prior("LogNormal", mu=np.log(rate), sigma=0.03)} if own_prior else {}
        for rate in (12, 12 / growth)
    )
    ours = ll.backtest(
        model["make"](now),
        source.given.claims,
        8,
        seed,
        threshold=level,
        n=n,
        draws=draws,
        chains=2,
    ).table.iloc[0]
    earlier = record | {
        "rows": record["rows"].query("year < 2019"),
        "end": pd.Timestamp("2018-12-31"),
        "next_volume": None,
    }
    past = cases.fitted(earlier, model, seed + 1, draws, then)
    scenario = {"exposure": growth, "covariates": {"heat": model["heat"][2019]}}
    months = oracle.MONTHS * (np.arange(12) < record["end"].month)
    rng = np.random.default_rng(seed)
    future, weight = oracle.claims_of(past.world, past.draws, n, 1, scenario, rng, months)
    right = np.bincount(future["year"], future["amount"] * (future["amount"] > level), n)
    observed = claims.query("year == 2019 and amount > @level")["amount"].sum()
    if not np.isclose(ours["observed"], observed):
        yield f"backtest: observed {ours['observed']} for {observed}"
    for name, q in (("median", 0.5), ("upper", 0.95)):
        under, noise = average(right < ours[name], weight)
        error = np.sqrt(noise**2 + q * (1 - q) * (1 / n + 1 / draws))
        if abs(under - q) > 4 * error + np.average(right == ours[name], weights=weight):
            yield f"backtest: its {name}, {ours[name]:.5g}, is over {under:.3f} of the totals"


def compare(source, number, times=1):
    """Every disagreement in one combination. ``times`` multiplies the samples, on a fresh seed."""
    rng = np.random.default_rng([number, 1])
    horizon, scenario = cases.scenario_of(rng, source)
    treaties, seed = cases.programme_of(rng, source, scenario), 10 * number + (times > 1)
    scenario, treaties = cases.casualty(rng, source, scenario, treaties)
    n = times * int(np.clip(CLAIMS / source.count / horizon, 1000, 30_000))
    noise, one, found = np.random.default_rng([seed, 2]), first_year(scenario), []
    sample = None
    for years, options in ((1, one), (horizon, scenario)):
        refuse = must_refuse(source, treaties, options, years)
        if not refuse and (sample is None or years > 1):
            sample = brute_force(source, treaties, options, years, n, noise)
        try:
            if refuse:
                ll.simulate(source.given, 10, years, programme=cases.built(treaties), **options)
                found.append("a layer under the counted claims was not refused")
            elif options is one:
                found += prices(source, treaties, one, sample, seed)
            else:
                found += totals(source, treaties, scenario, horizon, sample, seed)
        except ll.InputError as error:
            found += [f"refused: {error}"] * (not refuse)
    if source.record is not None:
        found += history(source, treaties)
        if number % PER_SOURCE == 0:
            found += backtest(source, rng.random() < 0.5, 4000 * times, 500 * times, seed)
    return [f"{text}\n    {horizon=} {scenario} {treaties}" for text in found]


def run(seed, left_out=()):
    """The combinations of one source: how many were flagged, and what stood on a second try."""
    with warnings.catch_warnings(action="ignore", category=ll.LargeLossWarning):
        source = cases.source_of(seed)
        numbers = range(PER_SOURCE * seed, PER_SOURCE * (seed + 1))
        flagged = [k for k in numbers if k not in left_out and compare(source, k)]
        return len(flagged), [f"{k}: {text}" for k in flagged for text in compare(source, k, 10)]
