"""One job by every route and by brute force. A comparison yields a sentence for each fault."""

import re
import tempfile
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

import largeloss as ll
from random_jobs import brute_force, cases, routes

YEARS = 40_000
UNIT = 1000
#: These loadings move by up to 0.1% with the unit, which is far less than with another seed.
DISTORTIONS = ("wang", "proportional_hazard")
#: The figures of a quote that do not change with the unit of money.
RATIOS = "^(prob_|rate_on_|payback)"


@dataclass
class Outcome:
    """What became of one job. Each of `checks` names a comparison, and lists its faults."""

    refusal: str = ""
    retried: bool = False
    checks: dict[str, list[str]] = field(default_factory=dict)

    @property
    def faults(self):
        return [f"{name}: {text}" for name, found in self.checks.items() for text in found]


def unequal_figures(ours, theirs, tolerance):
    if list(ours.index) != list(theirs.index):
        yield f"the treaties are {list(theirs.index)} for {list(ours.index)}"
        return
    for column in ours:
        if not np.allclose(theirs[column], ours[column], tolerance, 1e-12, equal_nan=True):
            yield f"{column} is {theirs[column].tolist()} for {ours[column].tolist()}"
            # The other columns would only say the same again.
            return


def unequal(ours, theirs):
    """Two answers must have one basis and the same figures, or both be refusals."""
    if ours.refusal or theirs.refusal:
        if not (ours.refusal and theirs.refusal):
            yield f"{theirs.refusal or 'a quote'!r} for {ours.refusal or 'a quote'!r}"
        return
    if ours.basis != theirs.basis:
        yield f"{theirs.basis!r} for {ours.basis!r}"
    yield from unequal_figures(ours.figures, theirs.figures, 1e-9)


def moved_by_the_unit(job, answer):
    other = routes.by_python(cases.in_another_unit(job, UNIT))
    if answer.refusal or other.refusal:
        yield from unequal(answer, other)
        return
    ours, theirs = answer.figures, other.figures.copy()
    theirs[theirs.columns.difference(theirs.filter(regex=RATIOS).columns)] /= UNIT
    if job.sampling.get("sampler") == "direct":
        is_distorted = job.quote.get("loading", [None])[0] in DISTORTIONS
        if is_distorted:
            # Another unit plants other rare claims, so it gives another estimate of their noise.
            ours = ours.drop(columns="price_error")
        yield from unequal_figures(ours, theirs, 5e-3 if is_distorted else 1e-6)
        yield from unequal_figures(ours[["expected_recovery", "sd", "burning_cost"]], theirs, 1e-6)
        return
    # A chain magnifies the last bit of its input, so the two fits are as if of two seeds.
    gap = abs(ours["expected_recovery"] - theirs["expected_recovery"])
    if (gap > 4 * np.hypot(ours["error"], theirs["error"])).any():
        yield from unequal_figures(ours, theirs, 0)


def misstated_basis(basis, line):
    if f"the year {basis.year}" not in line:
        yield f"{line!r} is not for {basis.year}"
    if basis.money is not None and f"the money of {basis.money}" not in line:
        yield f"{line!r} is not in the money of {basis.money}"


def misstated_volume(basis, forecast, line):
    stated = re.search(r"([\d.]+) times the volume", line)
    right = basis.growth * forecast.get("exposure", 1)
    if abs((float(stated[1]) if stated else 1) - right) > 0.00501:
        yield f"{line!r} is not at {right:.3f} times the volume"


def wrong_burning_costs(job, basis, answer):
    for layer in job.treaties:
        ours = answer.figures.loc[layer["name"], "burning_cost"]
        right = brute_force.burning_cost(layer, job.rows, basis, job.forecast)
        if not np.isclose(ours, right, rtol=1e-9, equal_nan=True):
            yield f"{layer['name']} has {ours:.8g} for {right:.8g}"


def draws_of(fit, basis):
    posterior = fit.idata.posterior
    count = posterior.sizes["chain"] * posterior.sizes["draw"]
    rate, sigma, xi = (posterior[k].to_numpy().reshape(count, -1) for k in ("rate", "sigma", "xi"))
    # A fit's rate is at the volume of the last observed year.
    rate = rate * basis.growth
    if "trend" in posterior:
        slope = posterior["trend"].to_numpy().reshape(count, 1)
        rate = rate * np.exp(slope * brute_force.trend_time(basis))
    return brute_force.Draws(rate, sigma, xi)


def is_plain(job):
    return not (cases.effects(job) or job.exposure_rating or job.development)


def layers_in_the_tail(job, answer):
    """The layers that read no claim under the threshold, where the brute force has none."""
    least = answer.fit.model.threshold / brute_force.SAME
    return [x for x in job.treaties if brute_force.start_of(x, job.forecast) >= least]


def mispriced(job, basis, answer, n):
    rng = np.random.default_rng([job.seed, 1])
    threshold = answer.fit.model.threshold
    if is_plain(job):
        draws = brute_force.posterior(job.rows, basis, threshold, n, rng)
    else:
        draws = draws_of(answer.fit, basis)
    years, amounts = brute_force.next_claims(draws, threshold, job.forecast, n, rng)
    for layer in layers_in_the_tail(job, answer):
        right, noise = brute_force.priced(layer, years, amounts, n, job.quote.get("loading"))
        ours = answer.figures.loc[layer["name"]]
        # The fit's own draws leave no error of the posterior sample between the two.
        errors = answer.errors.loc[layer["name"]] * is_plain(job)
        errors["price"] = right.get("price", 0) * relative_error(errors, ours)
        for column in right.index:
            error = np.hypot(noise[column], errors[column])
            unmet = unmet_by_the_sample(column, right[column], layer["limit"], n)
            if not abs(ours[column] - right[column]) <= 4 * error + unmet:
                found = f"{ours[column]:.6g} for {right[column]:.6g} ± {error:.2g}"
                yield f"{layer['name']}, {column}: {found}"


def unmet_by_the_sample(column, value, limit, n):
    """How far a figure would move with four years of a kind that the sample has not met."""
    chance = 4 / n
    if column == "sd":
        return np.sqrt(value**2 + chance * limit**2) - value
    return chance if column == "prob_attach" else chance * limit


def relative_error(errors, figures):
    """A bound on a price's relative error, which a quote does not state, from its parts."""
    parts = ["expected_recovery", "sd"]
    return (errors[parts] / figures[parts]).fillna(0).max()


def pull_of_the_claims(job, basis, answer, rate):
    """About how far the claims draw the logarithm of a near-certain rate towards their own cost."""
    count = np.sum(brute_force.restated(job.rows, basis) > answer.fit.model.threshold)
    precision = (1.645 / np.log(cases.NEAR_CERTAIN)) ** 2
    cost = brute_force.burning_cost(job.treaties[0], job.rows, basis, job.forecast)
    return count / (count + precision) * abs(np.log(cost / rate)) if cost > 0 else 0


def off_the_exposure_rate(job, basis, answer):
    (layer,) = job.treaties
    ours, error = answer.figures.iloc[0][["expected_recovery", "error"]]
    right = brute_force.exposure_rate(layer, job.exposure_rating)
    slack = np.log(cases.NEAR_CERTAIN) + pull_of_the_claims(job, basis, answer, right)
    if abs(np.log(ours / right)) > slack + 4 * error / ours:
        yield f"{ours:.6g} ± {error:.2g} for {right:.6g}"


def exact_checks(job, basis, answer):
    checks = {"basis": [*misstated_basis(basis, answer.basis)]}
    checks["basis"] += misstated_volume(basis, job.forecast, answer.basis)
    if not job.development:
        checks["burning cost"] = [*wrong_burning_costs(job, basis, answer)]
    return checks


def sampled_checks(job, basis, answer, n):
    checks = {}
    if not layers_in_the_tail(job, answer):
        return checks
    if "year_effects" not in cases.effects(job):
        name = "brute force, by quadrature" if is_plain(job) else "brute force, from the draws"
        checks[name] = [*mispriced(job, basis, answer, n)]
    if job.exposure_rating.get("within") == cases.NEAR_CERTAIN:
        checks["near-certain profile"] = [*off_the_exposure_rate(job, basis, answer)]
    return checks


def route_checks(job, answer, folder):
    """Every job goes by the three main routes, and by turns through one comparison more."""
    checks = {"three routes": []}
    for route in (routes.by_flags, routes.by_job_file):
        found = unequal(answer, route(job, folder))
        checks["three routes"] += [f"{route.__name__}: {text}" for text in found]
    turn = job.seed % 5
    if turn == 0:
        checks["saved fit"] = unequal(answer, routes.by_saved_fit(job, folder))
    elif turn == 1:
        checks["overriding flags"] = unequal(answer, routes.by_overriding_flags(job, folder))
    elif turn == 2:
        spelt_out = cases.with_defaults_given(job)
        checks["flags at their defaults"] = unequal(answer, routes.by_flags(spelt_out, folder))
    elif turn == 3:
        checks["unit of money"] = moved_by_the_unit(job, answer)
    elif "forecast_year" in job.claims:
        longer = cases.with_other_later_rows(job)
        checks["later rows"] = unequal(answer, routes.by_job_file(longer, folder))
    return {name: list(found) for name, found in checks.items()}


def compare(job, folder):
    answer = routes.by_python(job)
    outcome = Outcome(answer.refusal, checks=route_checks(job, answer, folder))
    if answer.refusal:
        return outcome
    basis = brute_force.basis_of(job.claims)
    sampled = sampled_checks(job, basis, answer, YEARS)
    if any(sampled.values()):
        outcome.retried = True
        larger = cases.enlarged(job)
        sampled = sampled_checks(larger, basis, routes.by_python(larger), 5 * YEARS)
    outcome.checks |= exact_checks(job, basis, answer) | sampled
    return outcome


def run(seed):
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(action="ignore", category=ll.LargeLossWarning),
    ):
        return compare(cases.job_of(seed), Path(folder))
