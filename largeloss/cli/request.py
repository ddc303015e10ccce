"""What a command was asked for: its flags, and the files that they are laid over."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from largeloss._files import expanded, keep_safe, read_toml
from largeloss.errors import InputError, comma_list
from largeloss.findings import warn
from largeloss.options.job import Job

if TYPE_CHECKING:
    from largeloss.inference import Fit

_HDF5 = b"\x89HDF"


def is_saved_fit(path: Path) -> bool:
    """By its name, or by how it starts."""
    try:
        with expanded(path).open("rb") as file:
            start = file.read(len(_HDF5))
    except OSError:
        start = b""
    return start == _HDF5 or path.suffix.lower() == ".nc"


@dataclass(frozen=True)
class Request:
    """``flags`` has all that was typed, apart from the treaties."""

    flags: Job
    programme: Path | None
    layers: list[str] | None
    #: The command as it would be typed again, given its seed.
    typed: Callable[[int], str]

    @property
    def job_as_programme(self) -> Path | None:
        """The file of treaties, if it is a whole job."""
        return self.programme if self.programme and "claims" in read_toml(self.programme) else None

    def job(self, source: Path) -> Job:
        """For a claims file or a job file."""
        from largeloss.jobs.job_file import job_for, read_job

        keep_safe(expanded(source))
        if other := self.job_as_programme:
            rest = [each.name for each, _ in read_job(other).items() if each.name != "programme"]
            if rest and other.resolve() != source.resolve():
                warn(
                    f"Only the treaties of {other.name} are used, and not "
                    f"{comma_list(rest)}. For all "
                    "of it, give it in place of the claims."
                )
        return job_for(source, self._with_treaties(self.programme))

    def job_for(self, fit: "Fit") -> Job:
        """For a saved fit. A job file in place of the treaties gives its forecast and quote too."""
        from largeloss.jobs.fits import job_for_fit, warn_of_lost_forecast

        file = self.job_as_programme
        job = job_for_fit(fit, self._with_treaties(None if file else self.programme), file)
        if file is None:
            warn_of_lost_forecast(fit, job)
        return job

    def _with_treaties(self, file: Path | None) -> Job:
        if not (file or self.layers):
            return self.flags
        if file and self.layers:
            raise InputError('Give either a programme file or --layer "150 xs 50".')
        from largeloss.treaties import ExcessOfLoss, Programme

        layers = [ExcessOfLoss.parse(text) for text in self.layers or ()]
        programme = Programme.from_toml(file) if file else Programme(layers)
        return replace(self.flags, quote={**self.flags.quote, "programme": programme})
