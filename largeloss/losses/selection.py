"""``select``: a forecast with the user's own alpha and count for the claims over some amount."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self, Unpack

import numpy as np
import pandas as pd

from largeloss._arguments import number
from largeloss._display import Block, Shown
from largeloss.claims.basis import Basis
from largeloss.errors import InputError
from largeloss.findings import warn, with_findings
from largeloss.losses.forecast import basis_of, outlook_of
from largeloss.losses.outlook import Outlook, joined_findings
from largeloss.losses.selected_claims import SelectedTail, check_against, selection_option
from largeloss.losses.selection_position import Position, position_in
from largeloss.losses.sources import Composite, Member, Source, members_of
from largeloss.notation.amounts import as_amount
from largeloss.options.tables import Scenario, SelectionOptions

#: Under this alpha, a simulated claim can be too large for a float.
_LEAST_ALPHA = 0.1
#: The options of a forecast that move the model's claims before a selection changes them.
_BEFORE_SELECTION = ("exposure", "inflation", "covariates")


@dataclass(frozen=True, eq=False, repr=False)
class Selection(Composite, Shown):
    """A forecast with a selected tail, as `select` returns it. It goes wherever a `Compound` goes.

    Attributes
    ----------
    source
        The fit, average or known parameters that the selection was made from.
    alpha, count
        The selected figures. One that is None stays the model's.
    over
        The amount over which they hold.
    reason
        Why they were selected, in the user's words.
    notes
        What a reader must know of the model and of the selection.
    """

    source: Source
    tail: SelectedTail
    reason: str = ""

    @classmethod
    def of(cls, source: Source, options: Mapping[str, Any], scenario: Scenario) -> Self:
        """The selection that a user's options describe. ``scenario`` has any covariates."""
        checked = checked_options(options)
        members_of(source)
        over = checked.get("over")
        tail = SelectedTail(
            alpha=checked.get("alpha"),
            count=checked.get("count"),
            over=_threshold_of(source, scenario) if over is None else over,
            is_over_threshold=over is None,
        )
        return cls(source, tail, checked.get("reason") or "")

    @property
    def alpha(self) -> float | None:
        """The Pareto alpha of the claims over ``over``; None if their sizes are the model's."""
        return self.tail.alpha

    @property
    def count(self) -> float | None:
        """The expected number of claims a year over ``over``; None if it is the model's."""
        return self.tail.count

    @property
    def over(self) -> float:
        """The amount over which the selection holds."""
        return self.tail.over

    @property
    def options(self) -> SelectionOptions:
        """The selection as the table of a job, with the keys that the user gave."""
        over = None if self.tail.is_over_threshold else self.over
        given = {"alpha": self.alpha, "count": self.count, "over": over}
        return checked_options(given | {"reason": self.reason or None})

    @property
    def notes(self) -> tuple[str, ...]:
        """The model's findings, and a caution for each figure that the claims contradict."""
        members = self.members()
        of_model = joined_findings(members, [(*m.model.notes, *m.findings) for m in members])
        return (*of_model, *(() if self._needs_covariates else self.placed({}).cautions()))

    @property
    def _needs_covariates(self) -> bool:
        """Whether the model has no forecast until the future of its covariates is given."""
        return any(member.covariates for member in self.members())

    def members(self) -> list[Member]:
        """The models of the source, each with its tail changed."""
        return [member.changed(self.tail) for member in members_of(self.source)]

    def position(self, **scenario: Unpack[Scenario]) -> pd.DataFrame:
        """Where the selection lies in the model's posterior.

        Parameters
        ----------
        scenario
            The forecast's ``exposure``, ``inflation`` and ``covariates``, as in `simulate`.

        Returns
        -------
        DataFrame
            A row for ``alpha`` and one for ``count``. It has the ``selected`` figure; the model's
            ``median``, with the ``lower`` and ``upper`` ends of its 90% interval; and the
            ``percentile`` of the selected figure among the draws. ``attrs["over"]`` is the amount
            over which they are compared.
        """
        over, table = self.placed(scenario)
        table.attrs["over"] = over
        return table

    def placed(self, scenario: Scenario) -> Position:
        """`position` with its sentences and cautions. It refuses what the model cannot supply."""
        selected = self.tail.in_forecast(scenario)
        outlook = _unselected(self.source, scenario)
        outlook.for_each(lambda future: check_against(selected, future))
        return position_in(selected, outlook.futures, outlook.weights)

    def record(self, scenario: Scenario) -> dict[str, Any]:
        """The selection and its position, for a result's JSON."""
        position = self.placed(scenario)
        return {
            **asdict(self.tail.in_forecast(scenario)),
            "reason": self.reason,
            "compared_over": position.over,
            "position": position.table.to_dict("index"),
        }

    def blocks(self) -> list[Block]:
        blocks: list[Block] = [self.tail.in_forecast({}).statement()]
        if self.reason:
            blocks.append(f"Reason: {self.reason}")
        blocks.append(basis_of(self.source, {}).line())
        if not self._needs_covariates:
            blocks += self.placed({}).sentences()
        return [*blocks, *self.notes]


def select(
    fit: Source,
    *,
    alpha: float | None = None,
    count: float | None = None,
    over: float | str | None = None,
    reason: str | None = None,
) -> Selection:
    """Put your own Pareto alpha, your own count, or both, in place of the model's over an amount.

    The claims under that amount stay the model's. So does whichever figure you leave out, with its
    uncertainty. You are warned if the claims contradict your selection.

    Parameters
    ----------
    fit
        A `Fit`, an `average` of fits, or a `Compound` of known parameters.
    alpha
        The claims over ``over`` get the survival ``(over / x) ** alpha``. Policy limits and
        ``max_claim`` then cap them.
    count
        Their expected number in the first forecast year, for all types together. It is at that
        year's volume, so ``exposure`` does not multiply it.
    over
        An amount in the money of the first forecast year, such as ``1e6`` or ``"1m"``. The default
        is the model's threshold.
    reason
        Why you selected these figures. A report quotes it.

    Returns
    -------
    Selection
        Pass it to `price`, `simulate`, `report` or a question about single claims, in place of the
        fit. Its ``position()`` says where your figures lie in the posterior.

    See Also
    --------
    Benchmark : Blend outside evidence with the claims, in place of overruling them.
    average : Weight a selection against the model.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> mine = ll.select(known, alpha=2, count=1.5, over=50)
    >>> layer = ll.ExcessOfLoss(limit=150, attachment=50)
    >>> round(ll.price(mine, layer).table["expected_recovery"].item(), 2)
    56.25
    """
    options = {"alpha": alpha, "count": count, "over": over, "reason": reason}
    selection = Selection.of(fit, options, {})
    if not selection._needs_covariates:
        for finding in selection.placed({}).cautions():
            warn(finding)
    return selection


def checked_options(options: Mapping[str, Any]) -> SelectionOptions:
    """Check the options of a selection, which needs no fit, and return those that are set."""
    checked: SelectionOptions = {}
    if (alpha := options.get("alpha")) is not None:
        checked["alpha"] = number("The selected alpha", alpha, least=_LEAST_ALPHA)
    if (count := options.get("count")) is not None:
        checked["count"] = number("The selected count", count, above=0)
    if not checked:
        raise InputError(
            f"Nothing is selected. Give {selection_option('alpha')}, {selection_option('count')}, "
            "or both."
        )
    if (over := options.get("over")) is not None:
        checked["over"] = number("The amount over which you select", as_amount(over), above=0)
    if (reason := options.get("reason")) is not None:
        if not isinstance(reason, str):
            raise InputError(f"{selection_option('reason')} takes text, not {reason!r}.")
        checked["reason"] = " ".join(reason.split())
    return checked


def _unselected(source: Source, scenario: Scenario) -> Outlook:
    """The claims of the first forecast year, as a selection finds them.

    Their findings are left to the results that are made from the selection.
    """
    options: Any = {name: value for name, value in scenario.items() if name in _BEFORE_SELECTION}
    basis = Basis().under(scenario)
    options |= {"exposure": basis.exposure[0], "inflation": basis.inflation[0]}
    members = members_of(source)
    # Known parameters that differ by year can only be forecast for all of their years.
    horizon = max(member.model.n_years if member.fit is None else 1 for member in members)  # type: ignore[union-attr]
    return with_findings(lambda: outlook_of(source, options, horizon, annual=False)).result


def _threshold_of(source: Source, scenario: Scenario) -> float:
    """The size from which every model of a source has a fitted tail, before any inflation."""
    if any(member.covariates for member in members_of(source)) and not scenario.get("covariates"):
        raise InputError(f"A model with covariates needs {selection_option('over')}. Give it.")
    firsts = [f.of_year(0) for f in _unselected(source, {**scenario, "inflation": 0.0}).futures]
    threshold = max(
        max(float(np.median(future.severity.lowest, axis=0).max()), future.complete_from)
        for future in firsts
    )
    if not threshold > 0:
        raise InputError(
            f"The model has no threshold at which the selection could start. Give "
            f"{selection_option('over')}."
        )
    return threshold
