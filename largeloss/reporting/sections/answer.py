"""The report's sections on the answer, the claims and the fitted model."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from largeloss import plots
from largeloss._display import count, figure
from largeloss._spelling import option
from largeloss.distributions import Compound
from largeloss.jobs.choice import Choice
from largeloss.losses.forecast import why_infinite
from largeloss.losses.result import RETURN_PERIODS
from largeloss.models.split import over
from largeloss.reporting.analysis.results import HEADLINE, MIXTURE, OURS, PLUG_IN, Analysis
from largeloss.reporting.parts import Note, Part, Picture, Section, Table, rounded, spread
from largeloss.reporting.sections.headline import SURVIVAL

_MOST_PLOTTED_TYPES = 30


def _posterior(draws: np.ndarray) -> str:
    return spread(*np.quantile(draws, [0.5, 0.05, 0.95]))


def _amounts(values: pd.Series) -> list[str]:
    return ["" if np.isnan(value) else figure(value) for value in values]


def _largest_claim(future: Compound, chance: float, total: float) -> float:
    """The amount that the year's largest claim exceeds with this chance. The total bounds it."""

    def excess(amount: float) -> float:
        return -np.expm1(-future.count_over(amount)).mean() - chance

    if excess(0.0) <= 0:
        return 0.0
    # The chance jumps at a cap, where a loose tolerance would give a claim above it.
    return total if excess(total) >= 0 else brentq(excess, 0.0, total, xtol=1e-10 * total)


def _cause(message: str) -> str:
    """A message without its remedy, which is for someone who called that model."""
    return message.partition(". ")[0].rstrip(".") + "."


def losses(found: Analysis) -> Section:
    """The loss table, and the same years under the other thresholds and models."""
    title = "Next year's losses"
    if OURS not in found.curves:
        return Section(title, [Note(f"Not made. {found.missing[f'{OURS} curve']}")])
    curve = found.curves[OURS].table
    future = found.future
    table = curve.reset_index().assign(one_in=curve["one_in"].to_numpy().round().astype(int))
    table = table.set_index("one_in").loc[list(RETURN_PERIODS), ["probability", "loss", "error"]]
    table["largest_claim"] = [
        _largest_claim(future, 1 / period, top) for period, top in table["loss"].items()
    ]
    columns = {
        "Year": [f"1 in {period:,}" for period in table.index],
        "Total loss": [rounded(x, error, 6) for x, error in table[["loss", "error"]].to_numpy()],
        "Numerical error": [f"± {rounded(error, most=1)}" for error in table["error"]],
        "Largest claim": [rounded(claim, most=2) for claim in table["largest_claim"]],
    }
    expected = np.quantile(
        future.layer_total(np.inf, 0.0), [0.5, 0.05, 0.95], method="inverted_cdf"
    )
    mean = (
        f"If the parameters were known, the mean year would cost {spread(*expected)}: that is its "
        "posterior median and 90% interval."
    )
    if (simulated := found.losses) is not None:
        table[["tvar", "tvar_error"]] = simulated.table()[["tvar", "tvar_error"]]
        columns["Mean beyond (TVaR)"] = list(map(rounded, table["tvar"], table["tvar_error"]))
        mean += f" The predictive mean is {rounded(simulated.mean(), simulated.mean_error())}."
    else:
        mean += " No mean over the posterior and no TVaR is shown. " + why_infinite(
            future, "Both are"
        )
    variants = found.variants.sort_values("kind", key=lambda k: k.map(_KINDS.index), kind="stable")
    moved = {
        "Variant": [
            name + " (not converged)" * (not ok) for name, ok in variants["converged"].items()
        ]
    }
    for period in HEADLINE:
        moved[f"1 in {period}"] = list(
            map(rounded, variants[f"one_in_{period}"], variants[f"error_{period}"])
        )
    left_out = {
        name.removesuffix(" curve"): why
        for name, why in found.missing.items()
        if name.endswith((" curve", " tail")) or name == MIXTURE
    }
    return Section(
        title,
        [
            Table(
                "The total, and the year's largest claim, that are exceeded so rarely.",
                columns,
                "losses",
                table,
            ),
            mean,
            Table("Where the first screen's ranges come from.", moved, "variants", variants),
            "The other models pool the types and years. A mixture estimates the threshold and "
            f"averages over it; the other tails start at {figure(found.threshold, 7)}. {PLUG_IN} "
            "takes one estimate as the truth, so it is for contrast only, and in no range.",
            *[Note(_OWN_PRIORS)] * bool(found.fit.model.priors),
            *[Note(_NO_THRESHOLDS)] * ("threshold" not in set(variants["kind"])),
            *(Note(f"{name} is left out. {_cause(why)}") for name, why in left_out.items()),
        ],
    )


_NO_THRESHOLDS = (
    "No other threshold is shown. That needs a point process whose threshold, and half or twice "
    "it, lie over the reporting floor and leave enough claims."
)
_OWN_PRIORS = (
    "Your priors are carried over to the other thresholds, the backtest and the point process "
    "without effects, as far as they have a meaning there. The other models have their defaults."
)
_KINDS = ["headline", "threshold", "model", "plug-in"]


def chosen(choices: list[Choice]) -> Section:
    """Each choice, its reason and its argument."""
    title = "What was chosen, and why"
    if not choices:
        return Section(title, ["The fit was given. Its model is under the settings, at the end."])
    what, value, why, argument, _ = zip(*choices, strict=True)
    columns = {
        "Choice": what,
        "Made": value,
        "Why": why,
        "Change with": list(map(option, argument)),
    }
    return Section(title, [Table("", columns, prose=True)])


def reading(found: Analysis) -> Section:
    """The file as it was understood."""
    claims = found.claims
    lines = [line for line in claims.blocks() if isinstance(line, str)]
    columns = ", ".join(f"{role} from “{name}”" for role, name in claims.origin.columns.items())
    parts: list[Part] = [" ".join(line for line in lines if not line.startswith("Warning"))]
    if claims.index is not None:
        limits = " Those above are before policy limits." if claims.has_limits else ""
        total = figure(claims.listed_amounts.sum())
        parts.append(
            f"As listed, in the money of their day, the amounts add up to {total}.{limits}"
        )
    parts.append(f"Columns read: {columns}.{' No row was set aside.' * claims.set_aside.empty}")
    parts += map(Note, claims.warnings)
    if len(aside := claims.set_aside):
        cells = {
            "Row": aside["row"],
            "Reason": aside["reason"],
            "Amount cell": aside["value"].fillna(""),
        }
        is_sum = " + " in claims.origin.columns["amount"]
        caption = f"Rows set aside{', with their first column of amounts' if is_sum else ''}."
        parts.append(Table(caption, cells, "set-aside", aside.set_index("row"), prose=True))
    if claims.resolution:
        years = claims.by_year()
        cells = {"Year": years.index, "Claims": [f"{n:,}" for n in years["claims"]]}
        cells |= {
            name.capitalize(): _amounts(years[name]) for name in ("total", "smallest", "largest")
        }
        parts += [
            Picture(
                lambda: plots.over_time(claims),
                "Each claim, then the running count and total. A steady rate gives a straight "
                "middle line; a step on the right is one huge claim.",
            ),
            Table("The claims by year.", cells, "years", years),
        ]
    return Section("What was read and set aside", parts)


def tail(found: Analysis) -> Section:
    """The fitted tail, and what the mixture says of the threshold."""
    fit = found.fit
    xi = found.fit.past().compound.severity.tail_index
    shape = xi.reshape(len(xi), -1).mean(axis=1) if xi.ndim else xi
    text = f"The claims are fitted by {fit.model.call()}."
    if fit.model.fixed_threshold is not None:
        text = (
            f"Claims over {figure(found.threshold, 7)} are fitted by a generalised Pareto tail; "
            "smaller ones are drawn from those observed."
        )
    if np.ptp(shape):
        text += (
            f" The tail's shape, xi, is {_posterior(shape)}"
            f"{', on average over the types' * bool(found.future.types)}. The higher it is, the "
            "heavier the tail: from 0.5 a claim's variance is infinite, and from 1 its mean."
        )
    parts: list[Part] = [f"{text} Brackets hold 90% intervals."]
    if OURS in found.curves:
        parts.append(Picture(lambda: plots.survival(fit), SURVIVAL))
    mixture = fit if fit.model.candidates(fit.claims.central).size else found.fits.get(MIXTURE)
    if mixture is None:
        parts.append(
            Note(f"The threshold could not be estimated. {_cause(found.missing[MIXTURE])}")
        )
    else:
        parts += [
            Picture(
                lambda: plots.threshold_posterior(mixture),
                "The taller a line, the likelier that the tail starts there. Several clusters mean "
                "that the claims do not settle it.",
            ),
            Picture(
                lambda: plots.xi_by_threshold(mixture),
                "The shape at each threshold, with larger marks for the likelier ones. If the "
                "marks are level, the threshold matters little.",
            ),
            *(
                Note(f"Of the mixture: {_cause(w)}")
                for w in mixture.warnings
                if w not in fit.warnings
            ),
        ]
    return Section("The tail and the threshold", parts)


def effects(found: Analysis) -> Section:
    """Each type's tail and part of the loss, and the year effects."""
    fit = found.fit
    draws = found.fit.draws()
    types = found.future.types
    parts: list[Part] = []
    if types:
        names = {"rate": "Large claims a year", "sigma": "Scale", "xi": "Shape"}
        if found.claims.years is None:
            names["rate"] = "Large claims expected"
        names = {name: label for name, label in names.items() if np.ndim(draws.get(name, 0)) == 2}
        past = fit.past()
        kind = fit.model.split(found.claims).kind[over(found.claims, past.level)]
        data = pd.DataFrame(
            {"claims": np.bincount(kind, minlength=len(types))}, pd.Index(types, name="type")
        )
        cells = {"Type": types, "Large claims seen": [f"{n:,}" for n in data["claims"]]}
        for name, label in names.items():
            ends = np.quantile(draws[name], [0.5, 0.05, 0.95], axis=0)
            data[[name, f"{name}_lower", f"{name}_upper"]] = ends.T
            cells[label] = list(map(spread, *ends))
        parts.append(
            Table(f"Each type's claims over {figure(max(past.level, 0), 7)}.", cells, "types", data)
        )
        if len(types) <= _MOST_PLOTTED_TYPES:
            caption = (
                "Marks are medians and lines 90% intervals. Where the lines overlap, the claims do "
                "not tell the types apart."
            )
            parts.append(Picture(lambda: plots.parameters_by_type(fit), caption))
    else:
        why = "they were left out" if len(found.claims.types) > 1 else "the claims have none"
        parts.append(f"Types are not modelled: {why}.")
    if "year_effect" in draws:
        series = {"large": ""} if "rate" in fit.model.structure.large.yearly else {}
        for claims, prefix in (series | {"small": "small_"}).items():
            if f"{prefix}year_sd" in draws:
                parts.append(
                    f"The log rate of {claims} claims varies by year with a standard deviation of "
                    f"{_posterior(draws[f'{prefix}year_sd'])}, and a correlation of "
                    f"{_posterior(draws[f'{prefix}rho'])} from one year to the next."
                )
        if "small_correlation" in draws:
            parts.append(
                "The correlation between the two, which makes a bad year bad for claims of all "
                f"sizes, is {_posterior(draws['small_correlation'])}."
            )
    if "drift" in draws:
        parts.append(
            "The level drifts by steps with a standard deviation of "
            f"{_posterior(draws['drift_sd'])} a year, in the log rate."
        )
        parts += fit.describe_level()
    if "year_effect" in draws or "drift" in draws:
        ahead = found.claims.forecast_basis.gap + 1 if "drift" in draws else 5
        onwards = "stays near the latest level" if "drift" in draws else "fades towards the line"
        parts.append(
            Picture(
                lambda: plots.year_effects(fit, ahead),
                "A year above the dotted line had more large claims than usual, for its volume. "
                "The band is the 90% interval. The forecast starts from the last year, and "
                f"{onwards}.",
            )
        )
    else:
        years = len(found.claims.calendar)
        why = f"the claims cover {count(years, 'year')}" if years else "the claims have no dates"
        parts.append(f"Year effects are not modelled; {why}.")
    return Section("Types and years", parts)
