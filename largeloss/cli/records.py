"""Results as the JSON objects that the commands print."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import largeloss as ll

if TYPE_CHECKING:
    import pandas as pd

    from largeloss.claims import Claims
    from largeloss.inference import Fit
    from largeloss.losses import Losses
    from largeloss.losses.outlook import Outlook
    from largeloss.pricing import Quote


def of_claims(claims: "Claims") -> dict[str, Any]:
    """The count, the total and the period."""
    period = claims.period
    return {
        "claims": len(claims),
        "total": claims.amounts.sum(),
        "years": claims.years,
        "period": period and {"start": period.start, "end": period.end, "stated": period.stated},
        **({"gaps": period.gaps} if period and period.gaps else {}),
    }


def of_fit(fit: "Fit") -> dict[str, Any]:
    """The claims, the priors, the posterior's summary and the verdict."""
    verdict = fit.convergence
    return {
        **of_claims(fit.claims),
        "model": fit.model.call(),
        "basis": fit.claims.forecast_basis.line(),
        "counts_from": fit.past().compound.counts_from,
        "priors": fit.model.resolved_priors,
        "settings": asdict(fit.settings),
        "summary": fit.summary().to_dict("index"),
        "converged": verdict.converged,
        "r_hat": verdict.r_hat,
        "ess": verdict.ess,
        "divergences": verdict.divergences,
    }


def of_quote(fit: "Fit", quote: "Quote", steps: "pd.DataFrame") -> dict[str, Any]:
    """The steps to each price, the quote's tables, and the model behind them."""
    return {
        "model": fit.model.call(),
        "converged": fit.converged,
        "basis": quote.basis,
        "terms": quote.terms.to_dict(),
        "quote": steps,
        "offers": quote.offers,
        "treaties": quote.table,
        "errors": quote.errors,
        "counts_from": quote.counts_from,
        "seed": quote.seed,
        "notes": quote.notes,
    }


def of_forecast(fit: "Fit", outlook: "Outlook", seed: int) -> dict[str, Any]:
    """The keys of `of_quote` that need no treaty."""
    return {
        "model": fit.model.call(),
        "converged": fit.converged,
        "basis": outlook.basis,
        "counts_from": outlook.counts_from,
        "seed": seed,
        "notes": outlook.notes,
    }


def of_losses(losses: "Losses") -> dict[str, Any]:
    """The loss table and the mean."""
    mean, _ = losses.excess_over(0.0)
    return {
        "n": losses.n,
        "horizon": losses.horizon,
        "seed": losses.seed,
        "basis": losses.basis,
        "counts_from": losses.counts_from,
        "losses": losses.table(),
        "mean": mean,
        "mean_error": losses.mean_error(),
        "expected_loss": ll.interval(losses.expected).iloc[0].to_dict(),
        "notes": [note for note in (losses.infinite(), *losses.notes) if note],
    }
