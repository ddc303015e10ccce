"""A fit, its loss table and its loss curve, written to a folder."""

from pathlib import Path

from largeloss._files import replacing
from largeloss.errors import InputError, warn
from largeloss.inference import Fit
from largeloss.inference.classical import plug_in
from largeloss.losses import Losses, simulate
from largeloss.plots import loss_curve


def write(fit: Fit, out: Path, n: int, max_claim: float | None) -> tuple[Losses, list[Path]]:
    """Simulate next year, and write the fit and the loss curve into ``out``."""
    seed = fit.settings.seed
    losses = simulate(fit, n, seed=seed, max_claim=max_claim)
    curves = {"Predictive: parameter uncertainty included": losses}
    try:
        known = plug_in(fit.claims, max(fit.past().level, fit.claims.complete_from))
        curves["Plug-in: maximum likelihood taken as the truth"] = simulate(
            known, n, seed=seed, max_claim=max_claim
        )
    except InputError as error:
        warn(f"The plug-in curve is left out. {error}")
    picture = out / "loss-curve.png"
    with replacing(picture) as temporary:
        loss_curve(curves).savefig(temporary, dpi=150)
    return losses, [fit.save(out / "fit.nc"), picture]
