"""Which runs of the lines go together.

Reordering whole runs by the ranks of a copula's sample leaves each line's own distribution
untouched (Iman and Conover, 1982).
"""

from collections.abc import Sequence

import numpy as np

from largeloss._arguments import Array
from largeloss._parallel import in_order
from largeloss.losses.company.declaration import Company
from largeloss.losses.company.streams import copula_rng


def pairing(
    company: Company, gross_by_line: Sequence[Array], seed: int, threads: int | None = None
) -> list[Array | None]:
    """For each line, the order in which its gross totals rank as a sample of the copula does.

    ``values[order]`` puts any figure of the line's runs in the order of the company's runs. The
    order is None for independent lines, whose runs are paired as they stand.
    """
    spearman = company.correlation.to_numpy()
    n_lines = len(gross_by_line)
    if company.copula.freedom is None and np.array_equal(spearman, np.eye(n_lines)):
        return [None] * n_lines
    n = len(gross_by_line[0])
    scores = company.copula.scores(spearman, n, copula_rng(seed), threads)

    def order_of(line: int) -> Array:
        order = np.empty(n, np.int64)
        order[rising(scores[line])] = rising(gross_by_line[line])
        return order

    return list(in_order(order_of, range(n_lines), threads))


def rising(values: Array) -> Array:
    """The places of the values, from the least to the greatest. Equal values keep their order.

    Sorting numbers is several times quicker than ``argsort``. So the last binary digits of each
    value are overwritten with its place, which is read back after the sort. Of a million values,
    those that agree to nine decimal digits count as equal.
    """
    place_bits = (1 << len(values).bit_length()) - 1
    keys = np.ascontiguousarray(values, np.float64).view(np.int64) & ~place_bits
    keys |= np.arange(len(values))
    # A negative number's bits rise as it falls, so all but its sign and its place are inverted.
    keys ^= (keys >> 63) & (np.iinfo(np.int64).max & ~place_bits)
    keys.sort()
    keys &= place_bits
    return keys
