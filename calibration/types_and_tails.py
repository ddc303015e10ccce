"""Why Smith and Goodman's (2000) form halves the 1-in-100 year, and whether it should.

The first study goes from our default hierarchy of types to theirs, one assumption at a time, on
the synthetic portfolio. The second fits both to synthetic portfolios whose truth is known.

The hierarchies between the two are not in the package, so this script has a sampler of its own.
It exits with status 1 if that sampler's chains disagree, or if it disagrees with the package on
either form. An argument sets the number of portfolios for each truth.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import arviz as az
import numpy as np
import pandas as pd
from numba import njit

import largeloss as ll

THRESHOLD = 2.5
YEARS = 15
LEVEL = 0.99
#: The rows of a state, whose columns are the types.
LOG_RATE, LOG_SIGMA, XI = range(3)
#: The paper's value for alpha, beta and kappa in each Gamma-Normal prior.
VAGUE = 0.001
#: The scales of our HalfNormal priors on the spread between types, by row.
OUR_SPREADS = (1.5, 0.5, 0.15)
#: The standard deviations of our normal priors on the centres, by row.
OUR_CENTRE_SDS = (2.0, 2.0, 0.5)
OUR_XI_CENTRE = 0.5
#: The sweeps that each chain discards.
BURN_IN = 200


class Hierarchy(NamedTuple):
    """The assumptions in which the two forms differ. The defaults are those of `ll.ByType`."""

    #: For each row, whether the paper's prior replaces ours: on the centre, and on the spread.
    vague_centre: tuple[bool, bool, bool] = (False, False, False)
    vague_spread: tuple[bool, bool, bool] = (False, False, False)
    #: Whether log psi takes the place of log sigma, and mu that of the log rate.
    uses_psi: bool = False
    uses_mu: bool = False
    #: The unit of time, in years. The level mu is exceeded once in this time, on average.
    time_unit: float = 1.0


XI_ONLY = (False, False, True)
ALL_BUT_XI = (True, True, False)
ALL = (True, True, True)
OURS = Hierarchy()
PAPERS = Hierarchy(ALL, ALL, uses_psi=True, uses_mu=True)
STEPS = {
    "Our default": OURS,
    "+ their prior on the centre of xi": Hierarchy(XI_ONLY),
    "+ their prior on the spread of xi": Hierarchy(XI_ONLY, XI_ONLY),
    "+ their other hyperpriors": Hierarchy(ALL, ALL),
    "+ log psi in place of log sigma": Hierarchy(ALL, ALL, uses_psi=True),
    "+ mu in place of the log rate: their form": PAPERS,
    "Our default, with log psi": Hierarchy(uses_psi=True),
    "Their form, with log sigma": PAPERS._replace(uses_psi=False),
    "Their form, with our priors on xi": PAPERS._replace(
        vague_centre=ALL_BUT_XI, vague_spread=ALL_BUT_XI
    ),
    "Their form, with time in quarters": PAPERS._replace(time_unit=0.25),
}


def known_types(counts, sigma, xi):
    """The state whose types expect these counts over the whole period, with these tails."""
    return np.array(np.broadcast_arrays(np.log(np.divide(counts, YEARS)), np.log(sigma), xi))


#: The paper's counts over 2.5. Its section 4 also has the six scales, and the two classes of tail.
COUNTS = (64, 9, 17, 8, 23, 11)
TRUTHS = {
    "One tail": known_types(COUNTS, 3.5, 0.9),
    "Scales differ": known_types(COUNTS, (4.5, 1.5, 4.8, 2.5, 2.0, 5.7), 0.7),
    "Tails differ": known_types(COUNTS, [3.98] * 4 + [3.07] * 2, [0.98] * 4 + [0.32] * 2),
    "One tail, equal rates": known_types([22] * 6, 3.5, 0.9),
}


class Portfolio(NamedTuple):
    """The excesses over the threshold, sorted by type."""

    excesses: np.ndarray
    #: Where each type's excesses begin, and where the last type's end.
    edges: np.ndarray
    #: The means of our priors on the centres, by row. Two of them scale with the claims.
    our_centres: np.ndarray


def portfolio_of(excesses_by_type):
    """Join a list with each type's excesses into a `Portfolio`."""
    excesses = np.concatenate(excesses_by_type)
    edges = np.cumsum([0, *map(len, excesses_by_type)])
    mean_rate = len(excesses) / YEARS / len(excesses_by_type)
    centres = np.array([np.log(mean_rate), np.log(np.median(excesses)), OUR_XI_CENTRE])
    return Portfolio(excesses, edges, centres)


@njit
def log_likelihood(state, kind, portfolio):
    """The log likelihood of one type's Poisson count and GPD excesses."""
    log_rate, log_sigma, xi = state[:, kind]
    if xi <= -1:
        return -np.inf
    excesses = portfolio.excesses[portfolio.edges[kind] : portfolio.edges[kind + 1]]
    slope = xi / np.exp(log_sigma)
    logs = 0.0
    for excess in excesses:
        if slope * excess <= -1:
            return -np.inf
        logs += np.log1p(slope * excess)
    return len(excesses) * (log_rate - log_sigma) - YEARS * np.exp(log_rate) - (1 + 1 / xi) * logs


@njit
def pooled_value(state, row, kind, hierarchy):
    """The quantity that the hierarchy takes as normal across types, for one row and type."""
    log_count = state[LOG_RATE, kind] + np.log(hierarchy.time_unit)
    log_sigma = state[LOG_SIGMA, kind]
    xi = state[XI, kind]
    if row == LOG_RATE and hierarchy.uses_mu:
        return THRESHOLD + np.exp(log_sigma) * np.expm1(xi * log_count) / xi
    if row == LOG_SIGMA and hierarchy.uses_psi:
        return log_sigma + xi * log_count
    return state[row, kind]


@njit
def log_prior(state, log_spreads, hierarchy, our_centres):
    """The log prior density of a state and its three log spreads. The centres are integrated out.

    The package cuts its normal laws of xi at -1. They have too little mass there for it to matter.
    """
    types = state.shape[1]
    density = 0.0
    if hierarchy.uses_mu:
        # The Jacobian is mu's slope in the log rate: sigma at a fixed psi, and else psi.
        for kind in range(types):
            density += state[LOG_SIGMA, kind]
            if not hierarchy.uses_psi:
                density += state[XI, kind] * (state[LOG_RATE, kind] + np.log(hierarchy.time_unit))
    for row in range(3):
        variance = np.exp(2 * log_spreads[row])
        if hierarchy.vague_spread[row]:
            density -= 2 * VAGUE * log_spreads[row] + VAGUE / variance
        else:
            density += log_spreads[row] - variance / (2 * OUR_SPREADS[row] ** 2)

        total = squares = 0.0
        for kind in range(types):
            value = pooled_value(state, row, kind, hierarchy)
            total += value
            squares += value**2
        mean = total / types
        density -= (types - 1) * log_spreads[row] + (squares - total * mean) / (2 * variance)

        is_vague = hierarchy.vague_centre[row]
        centre = 0.0 if is_vague else our_centres[row]
        centre_variance = variance / VAGUE if is_vague else OUR_CENTRE_SDS[row] ** 2
        mean_variance = centre_variance + variance / types
        density -= (np.log(mean_variance) + (mean - centre) ** 2 / mean_variance) / 2
    return density


@njit
def propose(state, log_spreads, row, move, rng):
    """Make one of a row's random moves in place, and return the log of its Jacobian.

    The first moves each shift one type. The last three shift all types, change the spread alone,
    and stretch the types together with their spread, which frees a chain from a narrow spread.
    """
    types = state.shape[1]
    step = rng.standard_normal()
    if move < types:
        state[row, move] += step * min(0.5, 2 * np.exp(log_spreads[row]))
    elif move == types:
        state[row] += 0.25 * step
    elif move == types + 1:
        log_spreads[row] += 0.8 * step
    else:
        mean = state[row].mean()
        for kind in range(types):
            state[row, kind] = mean + (state[row, kind] - mean) * np.exp(0.8 * step)
        log_spreads[row] += 0.8 * step
        return (types - 1) * 0.8 * step
    return 0.0


@njit
def chain(portfolio, hierarchy, sweeps, rng):
    """One Metropolis chain of states, by ``(sweep, row, type)``."""
    types = len(portfolio.edges) - 1
    state = portfolio.our_centres.reshape(3, 1) + rng.uniform(-0.4, 0.4, (3, types))
    log_spreads = np.zeros(3)
    by_type = np.array([log_likelihood(state, kind, portfolio) for kind in range(types)])
    current = by_type.sum() + log_prior(state, log_spreads, hierarchy, portfolio.our_centres)
    states = np.empty((BURN_IN + sweeps, 3, types))
    for sweep in range(len(states)):
        for row in range(3):
            for move in range(types + 3):
                new_state = state.copy()
                new_spreads = log_spreads.copy()
                new_by_type = by_type.copy()
                jacobian = propose(new_state, new_spreads, row, move, rng)
                for kind in range(types):
                    if new_state[row, kind] != state[row, kind]:
                        new_by_type[kind] = log_likelihood(new_state, kind, portfolio)
                prior = log_prior(new_state, new_spreads, hierarchy, portfolio.our_centres)
                candidate = new_by_type.sum() + prior
                if candidate - current + jacobian > -rng.standard_exponential():
                    state = new_state
                    log_spreads = new_spreads
                    by_type = new_by_type
                    current = candidate
        states[sweep] = state
    return states[BURN_IN:]


def draw_excesses(log_sigma, xi, rng):
    """One GPD excess for each pair of parameters."""
    return np.exp(log_sigma) * np.expm1(xi * rng.standard_exponential(len(xi))) / xi


def yearly_totals(states, years, rng):
    """Simulated totals of a year's claims over the threshold. The states take turns."""
    turns = np.arange(years) % len(states)
    totals = np.zeros(years)
    for log_rate, log_sigma, xi in states.transpose(2, 1, 0):
        year = np.repeat(np.arange(years), rng.poisson(np.exp(log_rate)[turns]))
        amounts = THRESHOLD + draw_excesses(log_sigma[turns[year]], xi[turns[year]], rng)
        totals += np.bincount(year, amounts, years)
    return totals


def standard_error(values):
    """The standard error of the mean of independent values."""
    return np.std(values, ddof=1) / np.sqrt(len(values))


def with_error(values, digits):
    """The mean of independent values and its standard error, as text."""
    return f"{np.mean(values):.{digits}f} ± {standard_error(values):.{digits}f}"


def large_claims():
    """The synthetic portfolio's claims over the threshold. Type 7 has none, and drops out."""
    frame = ll.datasets.synthetic_portfolio().frame
    rows = frame.loc[frame["amount"] > THRESHOLD, ["date", "type", "amount"]]
    return ll.read_claims(rows, period=(2001, 2015), floor=THRESHOLD)


def one_step(portfolio, hierarchy, chains=10, sweeps=10_000):
    """The 1-in-100 year under one hierarchy, with its error, the mean xi and the worst R-hat."""
    if hierarchy.time_unit != 1:
        sweeps *= 4  # The chains mix more slowly here.
    rng = np.random.default_rng(1)
    states = np.array([chain(portfolio, hierarchy, sweeps, rng) for _ in range(chains)])
    losses = [np.quantile(yearly_totals(each, 300_000, rng), LEVEL) for each in states]
    return {
        "loss": np.mean(losses),
        "error": standard_error(losses),
        "xi": states[:, :, XI].mean(),
        "r_hat": float(az.rhat(az.from_dict({"posterior": {"x": states[:, ::5]}}))["x"].max()),
    }


def by_the_package(claims, model, sampler, **settings):
    """The same figures as `one_step`, from the package's own fit and FFT."""
    fit = ll.fit(model, claims, sampler, seed=1, progress=False, **settings)
    quantile = ll.loss_quantiles(fit, LEVEL, seed=1).table.iloc[0]
    return {
        "loss": quantile["loss"],
        "error": quantile["error"],
        "xi": float(fit.idata.posterior["xi"].mean()),
        "r_hat": float(az.rhat(fit.idata.posterior.to_dataset()[["xi"]])["xi"].max()),
        "converged": fit.converged,
    }


def change_one_at_a_time(workers):
    """Print the first study, and return whether its samplers converged and agreed."""
    claims = large_claims()
    amounts = claims.frame.groupby("type", observed=True)["amount"]
    portfolio = portfolio_of([each.to_numpy() - THRESHOLD for _, each in amounts])
    steps = pd.DataFrame(workers.map(partial(one_step, portfolio), STEPS.values()), list(STEPS))
    print(steps.round({"loss": 0, "error": 0, "xi": 2, "r_hat": 3}).to_string(), flush=True)

    by_type = partial(ll.PointProcess, THRESHOLD, [ll.ByType()])
    fits = {
        "No types, flat prior": (ll.PointProcess(THRESHOLD, priors="flat"), "direct"),
        "No types, our priors": (ll.PointProcess(THRESHOLD), "direct"),
        "Our default": (by_type(), "nuts"),
        "+ mu in place of the log rate: their form": (by_type(form="paper"), "metropolis"),
    }
    rows = [by_the_package(claims, *arguments, draws=4000) for arguments in fits.values()]
    package = pd.DataFrame(rows, list(fits))
    print("\nBy the package:")
    print(package.round({"loss": 0, "error": 0, "xi": 2, "r_hat": 3}).to_string(), flush=True)

    gaps = (steps["loss"] - package["loss"]) / (steps["error"] ** 2 + package["error"] ** 2) ** 0.5
    return steps["r_hat"].max() < 1.01 and package["converged"].all() and gaps.abs().max() < 4


def one_portfolio(truth, seed, sweeps=1000):
    """Draw a portfolio, and return its 1-in-100 years by ``(form, chain)``, with ours first."""
    rng = np.random.default_rng(seed)
    excesses = []
    for log_rate, log_sigma, xi in truth.T:
        count = rng.poisson(YEARS * np.exp(log_rate))
        excesses.append(draw_excesses(log_sigma, np.full(count, xi), rng))
    portfolio = portfolio_of(excesses)

    def loss(hierarchy):
        states = chain(portfolio, hierarchy, sweeps, rng)
        return np.quantile(yearly_totals(states, 30_000, rng), LEVEL)

    return [[loss(hierarchy), loss(hierarchy)] for hierarchy in (OURS, PAPERS)]


def against_a_known_truth(workers, portfolios):
    """Print the second study. Both forms are fitted to the same portfolios."""
    for number, (name, truth) in enumerate(TRUTHS.items()):
        true_totals = np.sort(yearly_totals(truth[None], 4_000_000, np.random.default_rng(number)))
        true_loss = np.quantile(true_totals, LEVEL)
        seeds = np.random.SeedSequence(number).spawn(portfolios)
        logs = np.log(list(workers.map(partial(one_portfolio, truth), seeds, chunksize=10)))
        losses = np.exp(logs.mean(axis=2))
        errors = np.log(losses / true_loss)
        exceeded = 1 - np.searchsorted(true_totals, losses) / len(true_totals)

        print(f"\n{name}: the true 1-in-100 year is {true_loss:.0f}")
        for column, form in enumerate(("ours", "theirs")):
            squares = errors[:, column] ** 2
            rms = np.sqrt(squares.mean())
            noise = np.std(logs[:, column, 0] - logs[:, column, 1]) / 2
            print(
                f"  {form:6} exceeded {with_error(100 * exceeded[:, column], 2)}%; "
                f"mean log error {with_error(errors[:, column], 2)}; "
                f"rms {rms:.2f} ± {standard_error(squares) / (2 * rms):.2f}, "
                f"of which sampling {noise:.2f}"
            )
        print(
            f"  theirs less ours: log loss {with_error(errors[:, 1] - errors[:, 0], 2)}; "
            f"squared log error {with_error(errors[:, 1] ** 2 - errors[:, 0] ** 2, 2)}",
            flush=True,
        )


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        is_sound = change_one_at_a_time(pool)
        against_a_known_truth(pool, int(sys.argv[1]) if len(sys.argv) > 1 else 200)
    sys.exit(not is_sound)
