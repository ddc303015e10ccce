"""The report's sections on the evidence for the answer, the prices, and the settings."""

from dataclasses import asdict

import arviz_stats
import pandas as pd

from largeloss import plots
from largeloss._display import count, figure
from largeloss.checks import FALSE_ALARM
from largeloss.pricing import Quote
from largeloss.reporting.analysis.results import HEADLINE, OURS, Analysis
from largeloss.reporting.labels import INTERVAL, label
from largeloss.reporting.parts import (
    Code,
    Note,
    Part,
    Picture,
    Section,
    Table,
    change,
    percent,
    rounded,
    spread,
)
from largeloss.reporting.sections.renewal import intervals

_OFFER = (
    "premium",
    "expected_premium",
    "expected_commission",
    "expected_result",
    "chance_of_loss",
    "one_in_200",
)


def _not_made(title: str, found: Analysis, part: str) -> Section:
    return Section(title, [Note(f"Not made. {found.missing[part]}")])


def checks(found: Analysis) -> Section:
    """The sampler's verdict, and the statistical checks."""
    residuals = found.residuals
    made = found.checks
    parts: list[Part] = [f"The sampler: {found.fit.convergence}"]
    if found.seen is not None and found.seen is not found.fit:
        years = found.seen.claims.calendar
        parts.append(
            "Developed claims are partly imputed, so the model is checked, compared and backtested "
            f"on the years that are nearly complete, {years[0]} to {years[-1]}, as reported."
        )
    if made:
        data = pd.DataFrame(map(asdict, made)).set_index("name")
        cells = {
            "Check": [check.name.removesuffix(": p") for check in made],
            "p-value": [
                "under 0.001"
                if c.value < 0.001
                else rounded(c.value, most=2 + (abs(c.value - c.limit) < 0.001))
                for c in made
            ],
            "Verdict": ["Passes" if c.passed else f"FAILS. {c.remedy}" for c in made],
        }
        parts += [
            "Z measures the gaps between large claims, and W their sizes. The other checks set the "
            f"claims beside ones simulated from the model. A check fails under {FALSE_ALARM}, "
            "which chance alone causes one time in twenty.",
            Table("", cells, "checks", data, prose=True),
        ]
    if residuals is not None:
        caption = (
            "Under a sound model, the curve on the left stays near 1, the points in the middle "
            "follow the diagonal, and nearly all bars on the right stay between the dotted lines."
        )
        parts += [
            Picture(lambda: plots.residuals(residuals), caption),
            *map(Note, found.own_notes(residuals.notes)),
        ]
    parts += [Note(found.missing[p]) for p in ("residuals", "predictive") if p in found.missing]
    return Section("Checks", parts)


def comparison(found: Analysis) -> Section:
    """The models by leave-one-out cross-validation."""
    title = "Model comparison"
    table = found.comparison
    if table is None:
        return _not_made(title, found, "comparison")
    unit = {"day": "month", "year": "year", None: "claim"}[found.claims.resolution]
    cells = {
        "Model": table.index,
        "Behind the best": [
            f"{abs(gap):.1f} ± {se:.1f}" if se else "best"
            for gap, se in zip(table["elpd_diff"], table["se_diff"], strict=True)
        ],
        "Weight": [f"{weight:.0%}" for weight in table["weight"]],
        f"Unreliable {unit}s": table["unreliable"],
    }
    parts: list[Part] = [
        f"Each model is scored on the claims over {figure(max(table.attrs['level'], 0))}, by "
        f"leaving out one {unit} at a time and predicting it from the rest (PSIS-LOO). A gap of "
        "under two standard errors decides nothing. The weights are those of the best blend. The "
        "score is of claims like those seen, so models that tie here can still differ widely at 1 "
        "in 200.",
        Table("", cells, "comparison", table),
    ]
    if table["unreliable"].any():
        parts.append(
            Note(f"Some {unit}s sway a fit so much that their scores are only approximate.")
        )
    if unsettled := [name for name, fit in found.compared.items() if not fit.converged]:
        parts.append(Note(f"Not converged, and so unreliable: {', '.join(unsettled)}."))
    return Section(title, parts)


def backtest(found: Analysis) -> Section:
    """Past years, forecast from the years before them."""
    title = "Backtest"
    result = found.backtest
    if result is None:
        return _not_made(title, found, "backtest")
    table = result.table
    summary = result.summary
    held = {name: f"{row['held']:.0f} of {row['years']:.0f}" for name, row in summary.iterrows()}
    cells = {
        "Year": table.index,
        "Observed": map(figure, table["observed"]),
        "Forecast (90% interval)": map(spread, table["median"], table["lower"], table["upper"]),
        "Chance of less": map(percent, table["pit"]),
    }
    return Section(
        title,
        [
            f"The total of the claims over the threshold was forecast for each of the last "
            f"{count(len(table), 'year')}, from earlier years only. The 90% interval held in "
            f"{held['posterior']} years; that of maximum likelihood held in {held['plug-in']}. The "
            "threshold itself is this report's, which has seen all years. So few years test the "
            "middle of the forecast, and not its 1-in-200 point.",
            Picture(
                lambda: plots.backtest(result),
                "About one diamond in ten should fall outside its bar.",
            ),
            Table("", {name: list(column) for name, column in cells.items()}, "backtest", table),
            *["The backtest is of the past, so next year's cap, volume and inflation play no part."]
            * bool(found.scenario),
            *map(Note, found.own_notes(result.notes)),
        ],
    )


def sensitivity(found: Analysis) -> Section:
    """The 1-in-200 loss under one change at a time."""
    title = "Sensitivity"
    result = found.sensitivity
    if result is None:
        return _not_made(title, found, "sensitivity")
    table = result.table
    cells = {
        "Change": [
            name + " (not converged)" * (ok is False) for name, ok in table["converged"].items()
        ],
        "1-in-200 loss": list(map(rounded, table["loss"], table["loss_error"])),
        "Moves by": list(map(change, table["change"])),
    }
    caption = (
        "The further a mark is from the dotted line, the more the answer leans on that assumption. "
        "Bars are two numerical errors either side."
    )
    parts: list[Part] = [
        Picture(lambda: plots.sensitivity(result), caption),
        Table("", cells, "sensitivity", table),
    ]
    return Section(title, [*parts, *map(Note, found.own_notes(result.notes))])


def prices(found: Analysis) -> Section:
    """Each treaty's price, and the loss that is left."""
    title = "Treaty prices"
    quote = found.quote
    reinsured = found.reinsured
    if quote is None or reinsured is None:
        return _not_made(title, found, "prices" if quote is None else "net")
    table = quote.table
    cells = {
        "Treaty": table.index,
        **{
            label(name): list(map(rounded, table[name]))
            for name in ("expected_recovery", "median", "sd", "pure_premium", "burning_cost")
        },
        INTERVAL: intervals(table),
        **{
            label(name): list(map(percent, table[name])) for name in ("prob_attach", "prob_exhaust")
        },
    }
    sides = {side: getattr(reinsured, side).table(HEADLINE) for side in ("gross", "ceded", "net")}
    # The gross is the headline's own, so that the page gives one figure for it.
    exact = found.variants.loc[OURS]
    sides["gross"]["loss"] = [exact[f"one_in_{period}"] for period in HEADLINE]
    left = {
        side.capitalize(): list(map(rounded, t["loss"], t["loss_error"]))
        for side, t in sides.items()
    }
    data = pd.DataFrame({side: t["loss"] for side, t in sides.items()})
    return Section(
        title,
        [
            "The median and the interval show the doubt about the expected recovery. The standard "
            "deviation is that of one year's recovery. The pure premium is the initial one that, "
            "with reinstatement premiums, pays for the expected recovery. It has no loading. The "
            "burning cost is what the treaty would have paid in an average observed year, had "
            "those claims come at next year's volume, in its money and under its cap.",
            Table("", cells, "prices", table),
            Table(
                "The year's total before and after reinsurance. Each column is ranked on its own, "
                "so they do not add up.",
                {"Year": [f"1 in {period}" for period in HEADLINE], **left},
                "net",
                data,
            ),
            *map(Note, found.own_notes(quote.notes)),
        ],
    )


def offers(quote: Quote) -> list[Table]:
    """The reinsurer's result on each offered premium."""
    table = quote.offers
    cells = {
        "Treaty": table.index,
        **{
            label(name, "offers"): list(map(percent if "chance" in name else rounded, table[name]))
            for name in _OFFER
        },
    }
    if not table["expected_commission"].any():
        del cells["Expected commission"]
    caption = "The reinsurer's result on the offered premiums, after commission and brokerage."
    return [Table(caption, cells, "offers", table)] * bool(len(table))


def settings(found: Analysis, fit_file: str, command: str) -> Section:
    """All that is needed to make the same report again."""
    fit = found.fit
    given = {**found.scenario, "seed": found.seed}
    given |= {"loading": found.loading} if found.loading else {}
    if found.quote is not None and found.quote.discount is not None:
        given["discount"] = found.quote.discount
    arguments = "".join(f", {name}={value!r}" for name, value in given.items())
    lines = ["import largeloss as ll", ""]
    if found.programme is not None:
        lines += ["programme = [", *(f"    ll.{t!r}," for t in found.programme.written), "]"]
        lines = [
            line.replace("index_clause=IndexClause(", "index_clause=ll.IndexClause(")
            for line in lines
        ]
        lines[1:1] = ["from math import inf"] * any("inf" in line for line in lines)
        arguments += ", programme=programme"
    lines += [f"# First import or define {name}." for name in fit.model.own_classes]
    lines.append(f'll.report(ll.load({fit_file!r}), "again"{arguments})')
    parts: list[Part] = ["This command makes the report again:", Code(command)] if command else []
    sampling = ", ".join(f"{k} {v}" for k, v in asdict(fit.settings).items() if v is not None)
    # The verdict has the worst R-hat and ESS; each parameter's own would take long to repeat.
    summary = pd.DataFrame(
        arviz_stats.summary(fit.tree, kind="stats", ci_prob=0.9, ci_kind="eti", round_to="none")
    ).rename_axis("parameter")
    main = summary[~summary.index.str.contains(r"year_effect\[|drift\w*\[|^mu|^psi")]
    cells = {
        "Parameter": main.index,
        "Mean": list(map(rounded, main["mean"], main["sd"] / 5)),
        "Standard deviation": [rounded(sd, most=2) for sd in main["sd"]],
    }
    parts += [
        "The saved fit holds the claims, so these lines give the same figures without the file:",
        Code("\n".join(lines)),
        "The model, with every prior:",
        Code(repr(fit.model)),
        Table("The posterior.", cells, "parameters", summary),
        f"Sampling: {sampling}. Versions: "
        f"{', '.join(f'{k} {v}' for k, v in fit.versions.items())}.",
    ]
    return Section("Settings that reproduce it", parts)
