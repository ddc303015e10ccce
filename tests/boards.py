"""Synthetic companies to put before a board."""

import largeloss as ll
from largeloss.reporting.company.board import Board

#: By line: the claims a year over a threshold, that threshold, the Pareto alpha and the cap.
LINES = {
    "Property": (12, 500e3, 1.6, 30e6),
    "Liability": (7, 400e3, 1.9, 10e6),
    "Cat": (1.4, 3e6, 1.1, 250e6),
}
#: For each line in turn: the limit, the attachment, the paid reinstatements and the premium.
LAYERS = {
    "A": [(28e6, 2e6, 2, 4.4e6), (9e6, 1e6, 3, 1.6e6), (90e6, 10e6, 1, 9.5e6)],
    "B": [(25e6, 5e6, 2, 2.1e6), (8e6, 2e6, 3, 0.8e6), (180e6, 20e6, 1, 10.5e6)],
    "C": [(28e6, 2e6, 2, 4.4e6), (9e6, 1e6, 3, 1.6e6), (240e6, 10e6, 1, 14.5e6)],
}


def pareto_line(rate, threshold, alpha, cap=None):
    known = ll.Compound(rate=rate, severity=ll.GPD(threshold / alpha, 1 / alpha, threshold))
    return ll.Line(known) if cap is None else ll.Line(known, max_claim=cap)


def known_board(names=tuple(LINES), option_names=tuple(LAYERS), n=20_000, **settings):
    """Three lines of known parameters, and three quoted options, under the given names."""
    company = ll.Company(
        {name: pareto_line(*line) for name, line in zip(names, LINES.values(), strict=True)},
        attritional=(95e6, 0.06),
        cover=ll.StopLoss(30e6, 145e6, premium=2e6),
    )
    options = {
        option: {
            name: ll.ExcessOfLoss(limit, attachment, reinstatements=[1] * paid, premium=premium)
            for name, (limit, attachment, paid, premium) in zip(names, layers, strict=True)
        }
        for option, layers in zip(option_names, LAYERS.values(), strict=True)
    }
    return Board(company, options, seed=1, n=n, **settings)
