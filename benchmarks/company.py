"""A million years of five lines, as a multiple of the same lines simulated one by one."""

import resource

from _timing import in_turns, target

import largeloss as ll

YEARS = 1_000_000
TURNS = 5
LAYER = ll.ExcessOfLoss(20, 5, reinstatements=[1, 1])
FORECASTS = {
    f"line {rate}": ll.Compound(rate, ll.GPD(1, 0.5, 1), max_claim=100)
    for rate in (2, 5, 8, 12, 20)
}


def ratio(programme, copula):
    """The company's time over that of its lines. Each finds its 1-in-200 year."""
    lines = {name: ll.Line(forecast, programme) for name, forecast in FORECASTS.items()}
    company = ll.Company(lines, correlation=0.25, copula=copula)

    def together():
        ll.simulate(company, YEARS, seed=1).net.quantile(0.995)

    def apart():
        for forecast in FORECASTS.values():
            years = ll.simulate(forecast, YEARS, seed=1, programme=programme)
            (years.net if programme else years).quantile(0.995)

    of_company, of_lines = in_turns(together, apart, repeats=TURNS)
    return of_company / of_lines


target("With a layer on each line, Gaussian copula", ratio(LAYER, "gaussian"), most=1.5)
target("With a layer on each line, t copula", ratio(LAYER, ("t", 4)), most=1.5)
target("Without treaties, Gaussian copula", ratio(None, "gaussian"), most=1.5)
target("The most MB", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, most=1000)
