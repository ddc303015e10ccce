"""What the point process observes, in either of its forms."""

from dataclasses import dataclass
from typing import Any

from largeloss._arguments import Array
from largeloss.models.data import Data


@dataclass(frozen=True, eq=False, kw_only=True)
class Exceedances(Data):
    """The data of a point process: the claims over a threshold, with their floors."""

    threshold: float
    #: The size from which claims are listed, or the threshold if that is higher: by cell, by claim.
    floor: Array
    claim_floor: Array
    #: Each claim's place along each axis of the cells.
    cell: tuple[Array, ...]
    #: By cell: 0 in a gap year, and else 1. None if there are no gaps.
    recorded: Array | None

    def at_claims(self, by_cell: Any) -> Any:
        """Look up, for each claim, the value of a tensor in that claim's cell."""
        places = zip(self.cell, by_cell.type.broadcastable, strict=True)
        return by_cell[tuple(0 if is_constant else place for place, is_constant in places)]
