"""`to_arviz`: a fit as a complete DataTree, of the claims' sizes or of their counts.

The likelihood of a fit is the product of the two, and of whatever else the model observes. Each
tree holds one factor as its one observed variable, so that ArviZ needs no ``var_names``.
"""

from typing import Any, Literal, NamedTuple

import numpy as np
import xarray as xr
from scipy import stats

from largeloss._arguments import Array, whole
from largeloss._parallel import in_order
from largeloss._spelling import option
from largeloss.diagnostics.comparison import common_level
from largeloss.diagnostics.prior_group import PriorGroup, prior_group
from largeloss.diagnostics.replicated_sizes import replicated_amounts
from largeloss.errors import InputError, comma_list, unknown
from largeloss.findings import caution, note, warn
from largeloss.inference import Fit
from largeloss.inference.intensity import past_of
from largeloss.inference.likelihood import MOST_VALUES, Blocks
from largeloss.inference.own_draws import end_to_end
from largeloss.inference.past import Past
from largeloss.inference.sizes import Sizes
from largeloss.models.split import over

#: The number of draws from the prior.
_PRIOR_DRAWS = 500
#: NumPy draws no Poisson count with a mean far above this, which a wide prior can give.
_MOST_EXPECTED = 1e18


class _Observed(NamedTuple):
    """A tree's one observed variable."""

    name: str
    #: Its dimension, and the label of each place along it.
    dim: str
    labels: Any
    values: Array
    #: What else is known of each place, by name.
    details: dict[str, Array]

    def group(self) -> xr.Dataset:
        """The group ``observed_data``."""
        return xr.Dataset({self.name: (self.dim, self.values)}, {self.dim: self.labels})

    def details_group(self) -> xr.Dataset:
        """The group ``constant_data``."""
        variables = {name: (self.dim, values) for name, values in self.details.items()}
        return xr.Dataset(variables, {self.dim: self.labels})

    def by_draw(self, values: Array, draws: xr.Dataset) -> xr.Dataset:
        """A group of ``values`` by ``(draw, place)``, with the chains of the group ``draws``."""
        coords = {"chain": draws["chain"], "draw": draws["draw"], self.dim: self.labels}
        by_chain = values.reshape(draws.sizes["chain"], draws.sizes["draw"], -1)
        return xr.Dataset({self.name: (tuple(coords), by_chain)}, coords)


class _Amounts:
    """The amount of each claim over a level, given the claim's date and type."""

    def __init__(self, past: Past, level: float, log: bool) -> None:
        self._sizes = Sizes(past, level)
        self._log = log
        claims = len(self._sizes.rows)
        draws = past.compound.n_draws
        if claims * draws > MOST_VALUES:
            raise InputError(
                f"{claims:,} claims under {draws:,} draws are too many to hold in memory. Raise "
                f"{option('level')}, or fit with fewer draws."
            )

    def _as_shown(self, amounts: Array) -> Array:
        """The amounts, or their logarithms if those were asked for."""
        # An exponential that starts at 0 has replicates that round to 0.
        with np.errstate(divide="ignore"):
            return np.log10(amounts) if self._log else amounts

    def observed(self) -> _Observed:
        """The amounts, each labelled with its row of ``claims.frame``."""
        rows = self._sizes.rows
        claims = self._sizes.past.claims
        details = {"censored": claims.censored[rows]}
        if claims.resolution:
            details["year"] = claims.calendar[claims.cells()[0][rows]]
        if claims.types:
            details["type"] = claims.frame["type"].to_numpy(str, na_value="")[rows]
        name = "log10_amount" if self._log else "amount"
        return _Observed(name, "claim", rows, self._as_shown(claims.amounts[rows]), details)

    def replicated(self, rng: np.random.Generator) -> Array:
        """A replicate of each amount, by ``(draw, claim)``."""
        return self._as_shown(replicated_amounts(self._sizes, rng))

    def log_likelihood(self) -> Array:
        """The log density of each amount, per unit of money, by ``(draw, claim)``."""
        sizes = self._sizes
        return np.hstack(list(in_order(sizes.log_likelihood_given_type, sizes.batches())))


class _Counts:
    """The number of claims over a level in each month or year, with the types summed."""

    def __init__(self, past: Past, level: float) -> None:
        self._claims = past.claims
        self._blocks = Blocks(past.claims)
        self._expected = self._blocks.expected(past.seen_over(level).reaching(level), level)
        block_of_claim = self._blocks.of_claim[over(past.claims, level)]
        self._counts = np.bincount(block_of_claim, minlength=len(self._blocks.cells))

    def observed(self) -> _Observed:
        """The counts. Claims without dates have one, of the whole period."""
        blocks = self._blocks
        details = {"exposure": self._claims.weights(blocks.steps).ravel()[blocks.cells]}
        if self._claims.resolution == "day":
            return _Observed("count", "month", blocks.labels, self._counts, details)
        if self._claims.resolution == "year":
            years = self._claims.calendar[blocks.cells]
            return _Observed("count", "year", years, self._counts, details)
        return _Observed("count", "period", ["all"], self._counts, details)

    def replicated(self, rng: np.random.Generator) -> Array:
        """A replicate of each count, by ``(draw, block)``."""
        return rng.poisson(np.minimum(self._expected, _MOST_EXPECTED))

    def log_likelihood(self) -> Array:
        """The log probability of each count, by ``(draw, block)``."""
        return stats.poisson.logpmf(self._counts, self._expected)


def to_arviz(
    fit: Fit,
    of: Literal["sizes", "counts"] = "sizes",
    *,
    level: float | None = None,
    log: bool = False,
    seed: int = 0,
) -> xr.DataTree:
    """A new DataTree of a fit, with every group that ArviZ's checks and plots need.

    Parameters
    ----------
    fit
        What `fit` or `load` returns. It is not changed. A fit of developed claims is refused.
    of
        ``"sizes"`` observes the ``amount`` of each claim, given its date and type. A capped claim
        is scored by the log survival at its cap, and replicates are capped too. ``"counts"``
        observes the ``count`` of claims in each month, or in each year where only years are known.
        ArviZ draws a rootogram of counts alone.
    level
        Only claims over this size are observed. The default is the model's threshold. Trees of
        different models can go to ``arviz.compare`` only if they have the same level.
    log
        For sizes: observe ``log10_amount``, since a plot of heavy-tailed amounts shows little. The
        log likelihood stays that of the amounts.
    seed
        One seed gives one set of replicates and of draws from the prior.

    Returns
    -------
    DataTree
        The groups ``posterior``, ``sample_stats``, ``prior``, ``observed_data``, ``constant_data``,
        ``log_likelihood``, ``posterior_predictive`` and ``prior_predictive``. A flat prior has no
        draws, so whatever rests on one is NaN in ``prior``, and there is then no
        ``prior_predictive``. ``attrs`` holds the ``level`` and the fit's ``notes``.

    See Also
    --------
    compare : Rank fits that have different thresholds.
    predictive_check : Checks of the largest claims and of the yearly totals, with remedies.

    Examples
    --------
    >>> fit = ll.fit(ll.PointProcess(10), ll.datasets.danish(), "direct", draws=200, seed=1)
    >>> ll.to_arviz(fit, of="sizes")["log_likelihood"]["amount"].dims
    ('chain', 'draw', 'claim')
    """
    _check_arguments(fit, of, log)
    prior_rng, replicate_rng = np.random.default_rng(whole("seed", seed, least=0)).spawn(2)
    past = fit.past()
    level = common_level(past.claims, [past], level)

    def variable_under(account: Past) -> _Amounts | _Counts:
        return _Amounts(account, level, log) if of == "sizes" else _Counts(account, level)

    variable = variable_under(past)
    observed = variable.observed()
    posterior = fit.tree["posterior"].to_dataset().copy(deep=True)
    prior = prior_group(fit, _PRIOR_DRAWS, prior_rng)
    groups = {
        "posterior": posterior,
        "sample_stats": fit.tree["sample_stats"].to_dataset().copy(deep=True),
        "prior": _with_every_variable(prior.draws, posterior),
        "observed_data": observed.group(),
        "constant_data": observed.details_group(),
        "log_likelihood": observed.by_draw(variable.log_likelihood(), posterior),
        "posterior_predictive": observed.by_draw(variable.replicated(replicate_rng), posterior),
    }
    if not prior.flat:
        replicates = variable_under(_prior_past(fit, prior.draws, past)).replicated(prior_rng)
        groups["prior_predictive"] = observed.by_draw(replicates, prior.draws)
    cautions = _added_variable_cautions(prior)
    for message in cautions:
        warn(message)
    notes = (*fit.notes, *cautions, *_flat_prior_notes(prior))
    tree = xr.DataTree.from_dict(groups)
    tree.attrs = {"of": of, "level": level, "notes": "\n".join(notes)}
    return tree


def _check_arguments(fit: Fit, of: str, log: bool) -> None:
    """Refuse anything but a fit of observed claims, and options that do not go together."""
    if not isinstance(fit, Fit):
        raise InputError(f"to_arviz takes what fit or load returns, not {type(fit).__name__}.")
    fit.claims.only_observed("to_arviz")
    if of not in ("sizes", "counts"):
        raise unknown(f"value of {option('of')}", of, ["sizes", "counts"])
    if log and of == "counts":
        raise InputError('log=True is for of="sizes". Leave it out for counts.')


def _added_variable_cautions(prior: PriorGroup) -> list[str]:
    """One caution if the user added variables to the model in PyMC; or none."""
    if not prior.added:
        return []
    text = (
        "The log likelihood, the replicates and the prior are of the model as it was declared, so "
        f"they leave out {comma_list(prior.added)}. To allow for a term of your own, write it as "
        "an Effect. PyMC's compute_log_likelihood is no substitute, as it leaves out a Potential."
    )
    return [caution(text, *prior.added, code="added-variables-not-scored")]


def _flat_prior_notes(prior: PriorGroup) -> list[str]:
    """One note if some variables rest on a flat prior; or none."""
    if not prior.flat:
        return []
    text = (
        f"A flat prior has no draws, so the prior has none of {comma_list(prior.flat)}, and "
        "predicts no claims. Give proper priors in priors=."
    )
    return [note(text, *prior.flat, code="prior-not-drawn")]


def _prior_past(fit: Fit, prior: xr.Dataset, fitted: Past) -> Past:
    """The model's account of the claims of ``fitted`` under the draws of the ``prior``."""
    return past_of(fit.model, end_to_end(prior), fitted.claims)


def _with_every_variable(prior: xr.Dataset, posterior: xr.Dataset) -> xr.Dataset:
    """The ``prior`` with all the ``posterior``'s variables, as NaN where it has no draws."""
    one_draw = posterior.isel(chain=0, draw=0, drop=True)
    blank = xr.full_like(one_draw, np.nan, float).expand_dims(
        chain=prior["chain"], draw=prior["draw"]
    )
    return blank.copy(deep=True).assign(prior.data_vars)
