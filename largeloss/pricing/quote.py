"""The prices of a programme's treaties."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from largeloss._arguments import Array, number, probabilities, share
from largeloss._display import Block, Shown, figure
from largeloss.errors import InputError, unknown
from largeloss.findings import Remedy, caution, warn
from largeloss.losses.outlook import Outlook
from largeloss.notation.shares import as_shares
from largeloss.pricing import caps as capping
from largeloss.pricing.distortions import DISTORTIONS, distorted_mean
from largeloss.pricing.loading_errors import loading_cautions, loading_errors
from largeloss.pricing.offers import before_costs, has_commission, judged, our_part
from largeloss.pricing.principles import PRINCIPLES, Principle
from largeloss.pricing.simulated import TreatyYears
from largeloss.treaties.description import description
from largeloss.treaties.programme import Programme, as_layer
from largeloss.treaties.terms import Treaty

#: The columns of `Quote.table`.
COLUMNS = [
    "expected_recovery", "error", "sd", "median", "lower", "upper", "pure_premium", "rate_on_line",
    "prob_attach", "prob_exhaust", "prob_full_limit", "burning_cost", "method", "rate_on_premium",
]  # fmt: skip
_BY_CAP = ["max_claim", "expected_recovery", "error", "price"]


@dataclass(frozen=True, eq=False, repr=False)
class Quote(Shown):
    """Next year's price of each treaty, with parameter uncertainty in it.

    ``table`` has a row per treaty:

    ``expected_recovery``, ``error``, ``sd``
        The predictive mean, its numerical standard error, and the standard deviation.
    ``median``, ``lower``, ``upper``
        The posterior median and 90% interval of the expected recovery. The median is too low to
        serve as a price.
    ``pure_premium``, ``rate_on_line``
        The initial premium that, with its reinstatement premiums, equals the expected recovery;
        and that over the placed limit.
    ``prob_attach``, ``prob_exhaust``, ``prob_full_limit``
        The chances of any recovery, of using up the year's cover, and of a claim that takes a
        layer's whole limit.
    ``burning_cost``
        The mean yearly recovery on the observed claims, as if they came next year: at its volume,
        in its money and under its cap. Where there is no such figure it is NaN, with a note.
    ``method``
        How the expected recovery was found.
    ``rate_on_premium``
        The pure premium over the forecast year's subject premium; NaN if that was not given.

    ``errors`` has the numerical standard error of each mean, deviation and probability.
    ``as_if`` has a row for each observed year: its premium, index and volume, its claims, and each
    treaty's recovery on the price's basis. It is None for known parameters.

    See Also
    --------
    price : Makes a quote.
    Quote.steps : From the expected recovery to the price.
    Quote.by_cap : The price of unlimited cover under several caps.
    Quote.offers : The reinsurer's result on an offered premium.
    """

    table: pd.DataFrame
    counts_from: float
    seed: int
    notes: tuple[str, ...]
    #: The initial premium and the expected reinstatement premiums, in initial premiums.
    premiums: pd.Series
    _simulation: TreatyYears
    errors: pd.DataFrame
    as_if: pd.DataFrame | None = None
    subject_premium: float = np.nan
    discount: float | None = None
    #: Each treaty's present value of a recovery of 1.
    _present: Array | float = 1.0
    #: The largest listed claim, in the forecast's money. Known parameters have none.
    _largest_claim: float | None = None
    #: Quotes other claims or treaties, with this quote's seed and number of years.
    _requote: "Callable[[Outlook, Programme], Quote] | None" = None
    #: What each treaty's standard deviation rests on: see `SD_BASIS`.
    _sd_basis: pd.DataFrame = field(default_factory=pd.DataFrame)
    #: The quotes under other caps that have been made so far.
    _capped: "dict[float, Quote]" = field(default_factory=dict, init=False)

    @property
    def basis(self) -> str:
        """The year, the money and the volume of the prices, in a line."""
        line = self._simulation.basis
        if self.discount is None:
            return line
        return f"{line} Prices are discounted at {figure(100 * self.discount)}% a year."

    @property
    def terms(self) -> pd.Series:
        """Each treaty's terms, in words."""
        written = self._simulation.programme.written
        return pd.Series(map(description, written), self.table.index, name="terms")

    @property
    def _discount(self) -> pd.Series:
        """What discounting adds to the pure premium. Reinstatements are paid with the losses."""
        factor = self._present * self.premiums / (1 + self._present * (self.premiums - 1))
        return (self.table["pure_premium"] * (factor - 1)).replace(-np.inf, np.nan).fillna(0.0)

    def loaded(
        self, principle: Principle, loading: float | str, q: float | str = 0.995
    ) -> pd.Series:
        """Initial premiums whose expected total is the mean recovery plus a loading for risk.

        Parameters
        ----------
        principle, loading
            ``loading`` times the mean, the standard deviation or the variance; or for
            ``"cost_of_capital"``, times the ``q`` quantile's excess over the mean. ``"wang"``
            shifts the year's recovery by ``loading`` normal deviates. ``"proportional_hazard"``
            raises its survival to the power ``loading``, from 0 to 1. The last three are simulated.
        q
            For the cost of capital.

        Returns
        -------
        Series
            By treaty: after any discount, and before commission and brokerage. A warning names any
            treaty whose loading would change much with the seed.
        """
        loaded = (self._loaded(principle, loading, q) + self._discount).rename(principle)
        self._checked_error(loaded, principle, loading, q)
        return loaded

    def _checked_error(
        self, loaded: pd.Series, principle: Principle, loading: float | str, q: float | str = 0.995
    ) -> pd.Series:
        """The numerical error of `loaded` premiums, as a share. It warns of unsteady loadings."""
        size = share("loading", loading, least=0)
        level = float(probabilities("q", q))
        simulation = self._simulation
        of_loading = loading_errors(simulation, self.table, self.errors, principle, size, level)
        relative = (of_loading / self.premiums / loaded).where(np.isfinite(loaded) & (loaded > 0))
        for finding in loading_cautions(simulation, principle, relative, self._sd_basis):
            warn(finding)
        # The same draws raise the mean and the loading, so their errors add up.
        discounted = 1 + self._discount / self.table["pure_premium"]
        return (relative + discounted * self.errors["pure_premium"] / loaded).mask(loaded == 0, 0.0)

    def _loaded(
        self, principle: Principle, loading: float | str, q: float | str = 0.995
    ) -> pd.Series:
        """The premiums of `loaded`, before any discount."""
        if principle not in PRINCIPLES:
            raise unknown("premium principle", principle, PRINCIPLES)
        loading = share("loading", loading, least=0)
        level = float(probabilities("q", q))
        mean = self.table["expected_recovery"]
        sd = self.table["sd"]
        if principle in DISTORTIONS:
            return mean * self._distorted(principle, loading) / self.premiums
        if principle == "cost_of_capital":
            worst = self._simulation.recovery_quantiles(level)
            risk = (worst - mean).clip(lower=0)
        else:
            risk = {"expected_value": mean, "standard_deviation": sd, "variance": sd**2}[principle]
        # The risk may be infinite, and a loading of 0 must still add nothing.
        return (mean + (loading * risk if loading else 0)) / self.premiums

    def _distorted(self, principle: str, loading: float) -> list[float]:
        """Each treaty's distorted mean over its plain one, in the same simulated years."""
        is_hazard = principle == "proportional_hazard"
        if is_hazard and not 0 < loading <= 1:
            raise InputError(f"The proportional hazard's power lies from 0 to 1, not {loading:g}.")
        simulation = self._simulation
        weights = simulation.weights.weight
        ratios = []
        for column, name in enumerate(self.table.index):
            values = simulation.outcomes(column).recovery
            plain = np.average(values, weights=weights)
            distorted = distorted_mean(values, weights, DISTORTIONS[principle], loading)
            ratios.append(distorted / plain if plain else 1.0)
            if is_hazard and simulation.lacks_moment(1 / loading)[column]:
                ratios[-1] = np.inf
            elif simulation.is_unbounded()[column]:
                remedy = Remedy({"max_claim": None})
                text = (
                    f"{name!r} is unlimited, so its loading hangs on years too rare to simulate, "
                    f"and may be too low. Give {remedy}."
                )
                warn(caution(text, name, code="loading-of-unlimited-cover", remedy=remedy))
        return ratios

    def steps(self, principle: Principle | None = None, loading: float | str = 0.0) -> pd.DataFrame:
        """From the expected recovery to the price, in steps that add up.

        Parameters
        ----------
        principle, loading
            As for `loaded`. By default there is no loading.

        Returns
        -------
        DataFrame
            By treaty: ``expected_recovery``, ``reinstatement_premiums`` (negative), any
            ``discount`` (negative), ``risk_loading``, any ``commission``, and ``brokerage`` add up
            to the initial premium, ``price``. Then come its ``rate_on_premium``, its
            ``rate_on_line`` and the ``payback`` in years. If some treaty has an offered premium,
            ``offer_over_price`` is under 1 where the offer is below this price. If some treaty has
            ``our_share``, ``our_recovery`` and ``our_price`` are our part of those two amounts.
            With a principle, ``price_error`` is the numerical standard error of the price.
        """
        steps = self._steps(principle, loading)
        if principle is None:
            return steps
        loaded = self.table["pure_premium"] + self._discount + steps["risk_loading"]
        error = steps["price"] * self._checked_error(loaded, principle, loading)
        return steps.assign(price_error=error.where(np.isfinite(steps["price"])))

    def _steps(
        self, principle: Principle | None = None, loading: float | str = 0.0
    ) -> pd.DataFrame:
        """`steps` without the work on the price's error, and without its cautions."""
        if principle is None and as_shares(loading):
            raise InputError(f"A loading needs its principle: one of {', '.join(PRINCIPLES)}.")
        written = self._simulation.programme.written
        mean = self.table["expected_recovery"]
        pure = self.table["pure_premium"]
        loaded = pure if principle is None else self._loaded(principle, loading)
        wanted = loaded + self._discount
        prices = [before_costs(self._simulation, column, net) for column, net in enumerate(wanted)]
        price = pd.Series(prices, wanted.index)
        layers = [as_layer(treaty) for treaty in written]
        brokerage = price * [layer.brokerage for layer in layers]
        pays_commission = [has_commission(layer) for layer in layers]
        on_line = price / [line_of(treaty) for treaty in written]
        columns = {
            "expected_recovery": mean,
            "reinstatement_premiums": pure - mean,
            "discount": self._discount,
            "risk_loading": loaded - pure,
            "commission": (price - brokerage - wanted).where(pays_commission, 0.0),
            "brokerage": brokerage,
            "price": price,
            "rate_on_premium": price / self.subject_premium,
            "rate_on_line": on_line,
            "payback": 1 / on_line,
        }
        if self.discount is None:
            del columns["discount"]
        if not any(pays_commission):
            del columns["commission"]
        if self._offered.notna().any():
            columns["offer_over_price"] = self._offered / price
        ours = pd.Series(map(our_part, written), price.index)
        if ours.notna().any():
            columns["our_recovery"] = ours * mean
            columns["our_price"] = ours * price
        return pd.DataFrame(columns)

    @cached_property
    def _offered(self) -> pd.Series:
        """Each treaty's offer for the placed share, or NaN. A swing offers its expected premium."""
        offered = pd.Series(np.nan, self.table.index)
        for layer in map(as_layer, self._simulation.programme.written):
            if layer.swing is not None:
                offered[layer.name] = self._offers["expected_premium"][layer.name]
            elif layer.premium is not None:
                offered[layer.name] = layer.share * layer.premium
        return offered

    def by_cap(
        self,
        principle: Principle | None = None,
        loading: float | str = 0.0,
        *,
        caps: Sequence[float] | None = None,
    ) -> pd.DataFrame:
        """The price of unlimited cover under each of several caps on a claim.

        It is given for each treaty whose price is infinite, and for each unlimited layer that only
        your ``max_claim`` bounds. With no such treaty, the table is empty.

        Parameters
        ----------
        principle, loading
            As for `loaded`. By default there is no loading.
        caps
            The values of ``max_claim`` to try. By default they are 3, 10, 30 and 100 times the
            largest claim, to two digits, and your own. For known parameters, the highest
            attachment stands in for the largest claim.

        Returns
        -------
        DataFrame
            By treaty, a row for each ``max_claim``: the ``expected_recovery``, its numerical
            ``error``, and the ``price`` as `steps` gives it.

        Examples
        --------
        >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=10, xi=1, threshold=10))
        >>> quote = ll.price(known, ll.ExcessOfLoss(float("inf"), 100), max_claim=1000)
        >>> quote.by_cap(caps=[1000, 10_000])["expected_recovery"].round().tolist()
        [230.0, 461.0]
        """
        rows = []
        for cap in self._checked_caps(caps) if self._resting_on_cap else []:
            capped = self._under_cap(cap)
            table = capped.table.assign(max_claim=cap)
            table["price"] = capped._steps(principle, loading)["price"]
            rows.append(table.loc[self._resting_on_cap, _BY_CAP])
        if not rows:
            return pd.DataFrame(index=self.table.index[:0], columns=_BY_CAP, dtype=float)
        return pd.concat(rows).loc[self._resting_on_cap]

    @cached_property
    def _resting_on_cap(self) -> list[str]:
        """The names of the treaties that `by_cap` prices."""
        endless = self.table.index[np.isinf(self.table["expected_recovery"])].tolist()
        return endless or capping.resting_on_given_cap(self._outlook, self._simulation.programme)

    @property
    def _outlook(self) -> Outlook:
        """The one forecast whose cap `by_cap` varies."""
        (outlook,) = self._simulation.outlooks
        return outlook

    def _checked_caps(self, given: Sequence[float] | None) -> list[float]:
        """The caps that `by_cap` tries, in rising order."""
        if given is not None:
            listed = np.ravel(np.array(given, dtype=object))
            return sorted({number("caps", cap, above=0) for cap in listed})
        outlook = self._outlook
        attachments = [as_layer(each).attachment for each in self._simulation.programme.treaties]
        largest = self._largest_claim or max(*attachments, outlook.complete_from) or 1.0
        caps = {*capping.usual_caps(largest), capping.given_cap(outlook)}
        return sorted(cap for cap in caps if cap is not None)

    def _under_cap(self, cap: float) -> "Quote":
        """The quote of the treaties that `by_cap` prices, had ``max_claim`` been ``cap``."""
        simulation = self._simulation
        if cap == capping.given_cap(self._outlook):
            return self
        if cap not in self._capped:
            assert self._requote is not None
            programme = capping.needed_for(self._resting_on_cap, simulation.programme)
            capped = self._requote(capping.under_cap(self._outlook, cap), programme)
            present = pd.Series(self._present, self.table.index)[programme.names].to_numpy()
            self._capped[cap] = replace(capped, discount=self.discount, _present=present)
        return self._capped[cap]

    def _cap_blocks(self) -> list[Block]:
        """`by_cap` as it is printed, with advice on choosing a cap; nothing if it is empty."""
        table = self.by_cap()
        if table.empty:
            return []
        has_cap = capping.given_cap(self._outlook) is not None
        return [
            "The expected recovery of unlimited cover, by the cap on a claim:",
            capping.caps_across(table, "expected_recovery"),
            capping.how_to_choose(has_cap),
        ]

    @property
    def offers(self) -> pd.DataFrame:
        """The reinsurer's result on each treaty that has an offered ``premium`` or a ``swing``.

        The result is the premiums, less commission, brokerage and recoveries. All is for the
        placed share, and undiscounted. The columns are the initial ``premium``, the
        ``expected_result``, the ``chance_of_loss``, the result of ``one_in_200`` years, and the
        ``expected_premium`` and ``expected_commission``, reinstatements included.

        ``our_premium`` and ``our_result`` are the initial premium and the expected result for
        ``our_share``. They are NaN for a treaty without one.
        """
        return self._offers.copy()

    @cached_property
    def _offers(self) -> pd.DataFrame:
        return judged(self._simulation, self.table["expected_recovery"], self.premiums)

    def usable_cost(self) -> pd.Series:
        """The expected recovery; where that is infinite, its posterior median, which is no price.

        Earlier programs call this. For the cost of unlimited cover, use `by_cap`.
        """
        mean = self.table["expected_recovery"]
        return mean.where(np.isfinite(mean), self.table["median"])

    def _counted(self) -> str:
        """The claims that the treaties read, in words."""
        return f"claims from {figure(self.counts_from)} up"

    def blocks(self) -> list[Block]:
        table = self.table.assign(median=shown_medians(self.table))
        if np.isnan(self.subject_premium):
            table = table.drop(columns="rate_on_premium")
        shown = table.map(_cell)
        heading = f"Next year's prices, on {self._counted()}; seed {self.seed}."
        terms = "\n".join(f"{name}: {text}" for name, text in self.terms.items())
        blocks: list[Block] = [heading, self.basis, terms, shown.rename_axis(None).T]
        if len(self._offers):
            offers = self.offers
            if offers["our_result"].isna().all():
                offers = offers.drop(columns=["our_premium", "our_result"])
            shown_offers = offers.map(_cell).rename_axis(None).T
            blocks += ["The reinsurer's result on the offered premiums:", shown_offers]
        return [*blocks, *self.notes, *self._cap_blocks()]


def steps_alone(quote: Quote, principle: Principle | None, loading: float) -> pd.DataFrame:
    """`Quote.steps` without the price's error and its cautions, for a quote on a few draws."""
    return quote._steps(principle, loading)


def shown_medians(table: pd.DataFrame) -> pd.Series:
    """A quote's medians, but none beside an infinite mean, where it would pass for a price."""
    return table["median"].where(np.isfinite(table["expected_recovery"]))


def _cell(value: str | float) -> str:
    """A cell of the printed table."""
    if isinstance(value, str):
        return value
    if np.isinf(value):
        return "unlimited" if value > 0 else "unlimited loss"
    return "-" if np.isnan(value) else figure(value)


def line_of(treaty: Treaty) -> float:
    """The placed limit of a treaty, which its rate on line is of; NaN if it has no limit."""
    line = getattr(treaty, "limit", np.inf) * getattr(treaty, "share", 1.0)
    return line if line < np.inf else np.nan
