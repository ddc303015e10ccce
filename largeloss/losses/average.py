"""`Average`: one forecast from several models, each of which holds with some chance."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from largeloss._display import Block, Shown, count
from largeloss.losses.outlook import joined_findings, percent
from largeloss.losses.sources import Composite, Member, Source, leading, members_of


@dataclass(frozen=True, eq=False, repr=False)
class Average(Composite, Shown):
    """A mixture of forecasts, as `average` returns it. It goes wherever a `Compound` goes.

    Attributes
    ----------
    parts
        The fits or known parameters, by name.
    weights
        A Series by name: the chance that each part is the model of the coming years.
    method
        Where the weights came from, in words.
    notes
        What a reader must know of the weights and of the parts.
    """

    parts: Mapping[str, Source]
    _weights: tuple[float, ...]
    method: str
    #: The findings on the weights, which every result of the average repeats.
    _findings: tuple[str, ...] = ()

    @property
    def weights(self) -> pd.Series:
        """The weight of each part, by name. To change them, call `average` again."""
        return pd.Series(self._weights, pd.Index(list(self.parts), name="model"), name="weight")

    @property
    def notes(self) -> tuple[str, ...]:
        """The findings on the weights, and those of the parts that have any weight."""
        members = self.members()
        return joined_findings(members, [(*each.model.notes, *each.findings) for each in members])

    def members(self) -> list[Member]:
        """The models of the parts that have any weight. A part may itself have several."""
        return [
            member._replace(
                weight=weight * member.weight,
                name=f"{name}: {member.name}" if member.name else name,
                findings=(*member.findings, *self._findings),
            )
            for (name, part), weight in zip(self.parts.items(), self._weights, strict=True)
            for member in members_of(part)
            if weight * member.weight > 0
        ]

    def blocks(self) -> list[Block]:
        members = self.members()
        return [
            f"An average of {count(len(self.parts), 'model')}, with weights {self.method}.",
            members[leading(members)].basis.line(),
            pd.DataFrame({"weight": list(map(percent, self._weights))}, list(self.parts)),
            *self.notes,
        ]
