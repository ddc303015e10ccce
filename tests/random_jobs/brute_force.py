"""A job's basis and prices, worked out from the manual. This shares no code with the package."""

from typing import NamedTuple

import numpy as np
import pandas as pd

#: Two amounts within this factor are the same one, rounded differently.
SAME = 1 + 1e-9


class Basis(NamedTuple):
    year: int
    money: int | None
    #: The forecast's volume over that of the last observed year.
    growth: float
    #: By observed year: the `factor` that restates money, the restated `floor`, and the `volume`
    #: as a share of the forecast's.
    years: pd.DataFrame


class Draws(NamedTuple):
    """Next year's parameters, with a row for each draw and a column for each type."""

    rate: np.ndarray
    sigma: np.ndarray
    xi: np.ndarray


def level(index, year):
    """The price level in a year, from no index, a table or a yearly growth."""
    if index is None:
        return 1.0
    if isinstance(index, dict):
        return index[year]
    growth = float(index[:-1]) / 100 if isinstance(index, str) else index
    return (1 + growth) ** (year - 2000)


def year_of(keys):
    after_the_period = keys["period"][1] + 1
    return keys.get("forecast_year", max([after_the_period, *keys.get("premium", ())]))


def money_of(keys):
    index, year = keys.get("index"), year_of(keys)
    if index is None:
        return None
    if "money_year" in keys:
        return keys["money_year"]
    if "forecast_year" in keys or not isinstance(index, dict):
        return year
    return year if year in keys.get("premium", ()) and year in index else max(index)


def volumes_of(keys):
    """The volume of each year that is read. The latest is the forecast's."""
    first, last = keys["period"]
    if "premium" not in keys:
        table = keys.get("exposure", dict.fromkeys(range(first, last + 1), 1.0))
        return {y: volume for y, volume in table.items() if y <= keys.get("forecast_year", last)}
    prices = keys.get("premium_index", keys.get("index"))
    volumes = {}
    for year, premium in keys["premium"].items():
        if year <= year_of(keys):
            rates = np.prod([1 + c for y, c in keys.get("rate_change", {}).items() if y <= year])
            volumes[year] = premium / level(prices, year) / rates
    return volumes


def basis_of(keys):
    """The basis of the keys of ``[claims]``. A `KeyError` names a year that an index lacks."""
    first, last = keys["period"]
    index, money, volumes = keys.get("index"), money_of(keys), volumes_of(keys)
    volume = volumes[max(volumes)]
    years = pd.DataFrame(index=range(first, last + 1))
    years["factor"] = [level(index, money) / level(index, year) for year in years.index]
    years["floor"] = years["factor"] * pd.Series(keys.get("floor", 0), years.index)
    years["volume"] = [volumes[year] / volume for year in years.index]
    return Basis(year_of(keys), money, volume / volumes[last], years)


def restated(rows, basis):
    return rows["Amount"] * rows["Year"].map(basis.years["factor"])


def log_survival(excess, sigma, xi):
    return -np.log(np.maximum(1 + xi * excess / sigma, 1e-300)) / xi


def posterior(rows, basis, threshold, n, rng):
    """Draws of a plain point process under its default priors, by quadrature."""
    amounts = restated(rows, basis).to_numpy()
    excess = amounts[amounts > threshold] - threshold
    count, median = len(excess), np.median(excess)
    floors = np.maximum(basis.years["floor"].to_numpy() - threshold, 0)
    volumes = basis.years["volume"].to_numpy()
    # An even grid in log(sigma) and xi, which steps over xi = 0.
    axes = np.meshgrid(np.linspace(-5, 2.5, 110), np.arange(-0.9875, 2.5, 0.025))
    log_ratio, xi = (axis.reshape(-1, 1) for axis in axes)
    sigma = median * np.exp(log_ratio)
    log_density = (1 + xi) * log_survival(excess, sigma, xi) - np.log(sigma)
    possible = 1 + xi[:, 0] * excess.max() / sigma[:, 0] > 0
    seen = np.maximum(np.exp(log_survival(floors, sigma, xi)) @ volumes, 1e-300)
    log_prior = -0.5 * (log_ratio / 2) ** 2 - 0.5 * ((xi - 0.5) / 0.5) ** 2
    log_mass = log_density.sum(axis=1) + log_prior[:, 0] - count * np.log(seen)
    mass = np.exp(np.where(possible, log_mass - log_mass[possible].max(), -np.inf))
    # Under a prior flat in log(rate), the rate is gamma. Rejection then applies the true prior.
    cell = rng.choice(len(mass), n, p=mass / mass.sum())
    rate = rng.gamma(count, 1 / seen[cell])
    kept = rng.random(n) < np.exp(-0.5 * (np.log(rate * volumes.sum() / count) / 2) ** 2)
    return Draws(rate[kept, None], sigma[cell[kept]], xi[cell[kept]])


def trend_time(basis):
    """The middle of the forecast year, where the observed period runs from -1 to 1."""
    return -1 + 2 * (basis.year + 0.5 - basis.years.index[0]) / len(basis.years)


def next_claims(draws, threshold, forecast, n, rng):
    """The year and the amount of each claim over the threshold, in ``n`` simulated years."""
    chosen = rng.integers(len(draws.rate), size=n)
    rate, sigma, xi = (values[chosen] for values in draws)
    counts = rng.poisson(rate * forecast.get("exposure", 1))
    cell = np.repeat(np.arange(counts.size), counts.ravel())
    sigma, xi = sigma.ravel()[cell], xi.ravel()[cell]
    amounts = threshold + sigma * (rng.random(len(cell)) ** -xi - 1) / xi
    return cell // counts.shape[1], as_next_year(amounts, forecast)


def as_next_year(amounts, forecast):
    grown = amounts * (1 + forecast.get("inflation", 0))
    return np.minimum(grown, forecast.get("max_claim", np.inf))


def clause_factor(layer):
    if "index_clause" not in layer:
        return 1.0
    clause = layer["index_clause"]
    payments = np.array(clause["payments"])
    index = (1 + clause["growth"]) ** np.arange(len(payments))
    margin = 1 + clause.get("margin", 0)
    deflators = {
        "full": index,
        "franchise": np.where(index > margin, index, 1),
        "severe": np.maximum(index / margin, 1),
    }
    return payments.sum() / (payments / deflators[clause.get("kind", "full")]).sum()


def start_of(layer, forecast):
    """The least claim that the layer pays for, in the money of the fit."""
    start = max(layer["attachment"], layer.get("franchise", 0)) * clause_factor(layer)
    return start / (1 + forecast.get("inflation", 0))


def layer_losses(layer, years, amounts, n):
    """Each year's losses to the whole layer, before annual terms."""
    factor = clause_factor(layer)
    losses = np.clip(amounts - factor * layer["attachment"], 0, factor * layer["limit"])
    return np.bincount(years, losses * (amounts >= factor * layer.get("franchise", 0)), n)


def settled(layer, losses):
    """Each year's recovery, and its reinstatement premiums in initial premiums."""
    limit = layer["limit"] * clause_factor(layer)
    cover = layer.get("aggregate_limit", np.inf)
    if "reinstatements" in layer:
        cover = min(cover, limit * (1 + len(layer["reinstatements"])))
    recovery = np.clip(losses - layer.get("aggregate_deductible", 0), 0, cover)
    restored = np.minimum(recovery, cover - limit) / limit
    premiums = np.zeros(len(losses))
    for earlier, price in enumerate(layer.get("reinstatements", [])):
        premiums += price * np.clip(restored - earlier, 0, 1)
    return recovery * layer.get("share", 1), premiums


def figures_of(layer, recovery, premiums, loading):
    """The columns of a quote that these years give. The simulated loadings are left out."""
    mean, sd = recovery.mean(), recovery.std()
    income = 1 + premiums.mean()
    figures = {"expected_recovery": mean, "sd": sd, "pure_premium": mean / income}
    figures["prob_attach"] = np.mean(recovery > 0)
    principle, size = loading or ("expected_value", 0)
    measures = {"expected_value": mean, "standard_deviation": sd}
    if principle in measures:
        wanted = mean + size * measures[principle]
        figures["price"] = wanted / income / (1 - layer.get("brokerage", 0))
    return figures


def priced(layer, years, amounts, n, loading, blocks=25):
    """The layer's figures, and their standard errors from the spread between blocks of years."""
    recovery, premiums = settled(layer, layer_losses(layer, years, amounts, n))
    parts = zip(np.array_split(recovery, blocks), np.array_split(premiums, blocks), strict=True)
    spread = pd.DataFrame([figures_of(layer, *part, loading) for part in parts])
    return pd.Series(figures_of(layer, recovery, premiums, loading)), spread.sem()


def burning_cost(layer, rows, basis, forecast):
    """The mean recovery on the listed claims, as if they came next year."""
    years = basis.years
    amounts = as_next_year(restated(rows, basis).to_numpy(), forecast)
    losses = layer_losses(layer, rows["Year"] - years.index[0], amounts, len(years))
    complete = years["floor"].to_numpy() <= start_of(layer, forecast) * SAME
    if not complete.any():
        return np.nan
    volume = years["volume"].to_numpy()[complete]
    recovery, _ = settled(layer, losses[complete] * forecast.get("exposure", 1) / volume)
    return np.average(recovery, weights=volume)


def exposure_curve(c, x):
    """Bernegger's MBBEFD curve, with the Swiss Re parameter ``c``."""
    b = np.exp(3.1 - 0.15 * c * (1 + c))
    g = np.exp(c * (0.78 + 0.12 * c))
    return np.log(((g - 1) * b + (1 - g * b) * b ** np.minimum(x, 1)) / (1 - b)) / np.log(g * b)


def exposure_rate(layer, rating):
    sums, premiums = (np.array(rating["profile"][key]) for key in ("sum_insured", "premium"))
    bottom, top = layer["attachment"], layer["attachment"] + layer["limit"]
    under_top, under_bottom = (exposure_curve(rating["curve"], x / sums) for x in (top, bottom))
    return rating["loss_ratio"] * premiums @ (under_top - under_bottom)
