"""The remedies for a file's encoding, for a workbook's unused sheets, and for a job."""

from books import LISTING, YEARS, workbook

import largeloss as ll
from largeloss.findings import with_findings
from largeloss.jobs.development import developed
from largeloss.jobs.job_file import claims_of, job_for
from largeloss.jobs.rating import rated
from largeloss.jobs.saved_fit import job_for_fit, lost_forecast, remembering
from largeloss.options.job import Job, find
from remedies import case

LAYER = ll.ExcessOfLoss(2e6, 1e6)
SLIP = [["Layer", "Limit", "Attachment"], ["First", 2e6, 1e6], ["Second", 7e6, 3e6]]
BANDS = [
    ["From", "To", "Risks", "Premium"],
    [0, 1e6, 4000, 4e6],
    [1e6, 5e6, 900, 5e6],
    [5e6, 2e7, 100, 2e6],
]
LIMITS = [["Policy limit", "Premium"], [1e6, 4e6], [2e6, 5e6], [5e6, 2e6]]


def job_of(options):
    return Job.of(None, [(find(name), value) for name, value in options.items()])


def read(folder, options, **sheets):
    """The job of a workbook with these sheets beside its claims, its claims, and the findings."""
    path = workbook(folder / "c.xlsx", Claims=LISTING, **sheets)
    job = job_for(path, job_of({"floor": 5e5, **options}))
    return job, *with_findings(lambda: claims_of(job))


def doubts(folder, options, **sheets):
    _, _, findings = read(folder, options, **sheets)
    return findings


@case("guessed-encoding", supplied={"encoding": "cp1252"})
def western_text(folder, options):
    path = folder / "c.csv"
    path.write_text("Amount,Type\n10,Dégât\n20,Vol\n", encoding="cp1252")
    return with_findings(lambda: ll.read_claims(path, **options)).result.origin.notes


@case("unused-table")
def unused_index(folder, options):
    return doubts(folder, options, Index=[["Year", "CPI"], *([y, y - 1916] for y in YEARS)])


@case("unused-table")
def unused_profile(folder, options):
    return doubts(folder, options, Profile=BANDS)


@case("unused-table")
def second_profile(folder, options):
    return doubts(folder, {"profile": "Fire", **options}, Fire=BANDS, Marine=BANDS)


@case("unused-growth")
def selected_trend(folder, options):
    return doubts(folder, options, Notes=[["Selected severity trend", 0.07]])


@case("unused-growth")
def trend_of_a_line_beside_a_general_index(folder, options):
    index = [["Year", "CPI"], *([y, y - 1916] for y in [*YEARS, 2024])]
    given = {"line": "Fire", "index": "Index", **options}
    return doubts(folder, given, Index=index, Plan=[["Fire claims inflation", 0.07]])


@case("unused-cap")
def largest_risk_of_a_line(folder, options):
    return doubts(folder, {"line": "Fire", **options}, Plan=[["Largest fire risk", 3e7]])


def doubts_of_lines(folder, options, second_line):
    rows = [["Line", "Limit", "Attachment"], ["Fire", 2e6, 1e6], [second_line, 7e6, 3e6]]
    return doubts(folder, {"line": "Fire", "programme": LAYER, **options}, Programme=rows)


@case("row-without-label")
def line_written_once(folder, options):
    return doubts_of_lines(folder, options, None)


@case("row-of-unknown-line")
def line_without_a_listing(folder, options):
    return doubts_of_lines(folder, options, "Marine")


@case("unused-programme", supplied={"programme": LAYER})
def job_without_treaties(folder, options):
    return doubts(folder, options, Programme=SLIP)


@case("unused-discount")
def discount_on_the_slip(folder, options):
    rows = [*SLIP, [], ["Payment pattern", 0.4, 0.6], ["Discount rate", 0.04]]
    return doubts(folder, {"programme": LAYER, **options}, Programme=rows)


@case("nothing-to-develop-from", supplied={"pattern": [0.6, 0.9, 1]})
def development_without_history(folder, options):
    _, claims, _ = read(folder, {})
    return developed(claims, {"develop": True, **options}, seed=1).cautions


def rating_cautions(folder, options, profile):
    given = {"programme": LAYER, "profile": "Profile", "loss_ratio": 0.6, **options}
    job, claims, _ = read(folder, given, Profile=profile)
    return rated(job, claims, threshold=5e5).cautions


@case("profile-largest-unused", supplied={"max_claim": 2e7})
def profile_of_sums_insured(folder, options):
    return rating_cautions(folder, {"curve": 3, **options}, BANDS)


@case("cap-under-curve")
def curve_past_the_sum_insured(folder, options):
    (folder / "curve.csv").write_text("x,G\n0.5,0.7\n1,0.9\n1.5,1\n", encoding="utf-8")
    given = {"curve": str(folder / "curve.csv"), "max_claim": 2e7, **options}
    return rating_cautions(folder, given, BANDS)


@case("profile-limits-unused", supplied={"policy_limits": {2e6: 0.5, 5e6: 0.5}})
def profile_of_limits(folder, options):
    return rating_cautions(folder, {"severity": "lognormal(10, 2)", **options}, LIMITS)


@case("forecast-not-repeated", supplied={"forecast.max_claim": 500})
def saved_fit_of_a_job(folder, options):
    fit = with_findings(lambda: ll.fit(ll.Pareto(10), ll.datasets.danish(), "direct", seed=1))
    saved = remembering(fit.result, job_of({"max_claim": 500}))
    return lost_forecast(saved, job_for_fit(saved, job_of(options)))
