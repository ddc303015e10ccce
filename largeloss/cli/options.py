"""Groups of options that several commands share. Nothing heavy is imported until one runs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import largeloss as ll

if TYPE_CHECKING:
    from largeloss.claims import Claims


def _option(panel: str, text: str, *names: str, **more: Any) -> Any:
    return Option(*names, help=text, rich_help_panel=panel, **more)


def _read(text: str, **more: Any) -> Any:
    return _option("Reading the claims", text, **more)


ClaimsFile = Annotated[Path, Argument(help="A file with a row per claim.", readable=False)]
FitFile = Annotated[Path, Argument(help="A fit that `largeloss fit` saved.", readable=False)]
Threshold = Annotated[float, Option(help="The amount over which the tail is fitted.")]
Seed = Annotated[int | None, Option(help="One seed gives one result.")]
Runs = Annotated[int, Option("--n", "-n", help="The number of simulations.")]
MaxClaim = Annotated[float | None, Option(help="The largest possible claim.")]
Folder = Annotated[Path, Option(help="The folder to write into.")]


def reading(
    file: ClaimsFile,
    amount: Annotated[str | None, _read("The column of amounts.")] = None,
    date: Annotated[str | None, _read("The column of dates or years.")] = None,
    type: Annotated[str | None, _read("The column of claim types.")] = None,
    period: Annotated[
        tuple[str, str] | None,
        _read("The observed period: two years, inclusive, or two dates.", metavar="FIRST LAST"),
    ] = None,
) -> "Claims":
    """The claims."""
    return ll.read_claims(file, amount=amount, date=date, type=type, period=period)


def sampling(
    sampler: Annotated[str, _option("Sampling", "nuts or metropolis.")] = "nuts",
    draws: Annotated[int, _option("Sampling", "Draws kept from each chain.")] = 1000,
    chains: Annotated[int, _option("Sampling", "The number of chains.")] = 4,
    tune: Annotated[int | None, _option("Sampling", "Draws that tune each chain.")] = None,
    target_accept: Annotated[float | None, _option("Sampling", "NUTS's acceptance rate.")] = None,
    thin: Annotated[int | None, _option("Sampling", "Metropolis sweeps per draw.")] = None,
    seed: Seed = None,
) -> dict[str, Any]:
    """The arguments of ``fit``."""
    return dict(locals())
