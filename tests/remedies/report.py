"""The report's own cautions."""

import pandas as pd
from helpers import gpd_claims

import largeloss as ll
from largeloss.findings import with_findings
from largeloss.options.job import Job
from largeloss.reporting.analysis.analyse import begin, work_out
from largeloss.reporting.analysis.next_year import QUOTED
from largeloss.reporting.analysis.ranges import VARIANTS
from largeloss.reporting.sections import caps, headline, losses, prices
from remedies import case


def analysis_of(model, claims, job, sampler="direct"):
    """The start of a report. Each case works out only what its caution needs."""
    fit, _ = with_findings(lambda: ll.fit(model, claims, sampler, 100, seed=1))
    return begin(fit, job, 1)


@case("mean-may-be-infinite", supplied={"max_claim": 1e4})
def heavy_tail(folder, options):
    analysis = analysis_of(ll.Pareto(1), gpd_claims(30, 0.9), Job(forecast=options))
    no_ranges = pd.DataFrame({"kind": ["headline"], "converged": True, "one_in_200": 1.0})
    analysis.results[VARIANTS] = no_ranges
    return list(losses.SECTION.cautions(analysis))


@case("forecast-uncapped", supplied={"max_claim": 12})
def capped_claims(folder, options):
    amounts = gpd_claims(50, 0.3).amounts
    rows = pd.DataFrame({"amount": amounts.clip(max=12), "capped": amounts >= 12})
    claims = ll.read_claims(rows, censored="capped", floor=1, years=50)
    analysis = analysis_of(ll.PointProcess(2), claims, Job(forecast=options))
    work_out(analysis, [QUOTED])
    return list(headline.SECTION.cautions(analysis))


@case("layer-unreached", supplied={"profile": ll.datasets.RENEWAL}, slow=True)
def layer_above_every_claim(folder, options):
    claims = ll.datasets.renewal()
    programme = ll.Programme([ll.ExcessOfLoss(5e6, 1.05 * claims.amounts.max())])
    plain = {"by_type": False, "year_effects": False, "develop": False, "max_claim": 4e7}
    model = ll.default_model(claims, 1e6, programme=programme, **plain, **options)
    analysis = analysis_of(model, claims, Job(quote={"programme": programme}), "nuts")
    work_out(analysis, [QUOTED])
    return list(prices.SECTION.cautions(analysis))


@case("cap-needed", supplied={"max_claim": 1e4})
def unlimited_layer(folder, options):
    programme = ll.Programme([ll.ExcessOfLoss(float("inf"), 10)])
    job = Job(quote={"programme": programme}, forecast=options)
    analysis = analysis_of(ll.PointProcess(2), gpd_claims(50, 0.3), job)
    work_out(analysis, caps.SECTION.needs)
    return list(caps.SECTION.cautions(analysis))


@case("selection-over-threshold", supplied={"selection.over": 3})
def count_without_an_amount(folder, options):
    selection = {"count": 1} | {name.partition(".")[2]: x for name, x in options.items()}
    return analysis_of(ll.Pareto(1), gpd_claims(30, 0.5), Job(selection=selection)).cautions
