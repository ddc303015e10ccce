"""What a command was asked for: its flags, and the files that they are laid over."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from largeloss._files import expanded, keep_safe, read_toml
from largeloss.errors import InputError, comma_list
from largeloss.findings import caution, warn
from largeloss.options.job import Job

if TYPE_CHECKING:
    from largeloss.inference import Fit

_HDF5 = b"\x89HDF"


def is_saved_fit(path: Path) -> bool:
    """Whether a file is a saved fit, by its suffix or by its first bytes."""
    try:
        with expanded(path).open("rb") as file:
            start = file.read(len(_HDF5))
    except OSError:
        start = b""
    return start == _HDF5 or path.suffix.lower() == ".nc"


@dataclass(frozen=True)
class Request:
    """The options that a command was given.

    ``programme`` is a file of treaties, ``layers`` has each ``--layer``, and ``flags`` the rest.
    """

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
        """The job of a claims file or a job file, with the flags over it."""
        from largeloss.jobs.job_file import job_for

        keep_safe(expanded(source))
        for finding in self._unused_of_programme(source):
            warn(finding)
        return job_for(source, self._with_treaties(self.programme))

    def job_for(self, fit: "Fit") -> Job:
        """The job of a saved fit. A job file, given as the treaties, sets the forecast too."""
        from largeloss.jobs.saved_fit import changes_since_fit, job_for_fit, lost_forecast

        file = self.job_as_programme
        if file is None:
            job = job_for_fit(fit, self._with_treaties(self.programme))
            findings = lost_forecast(fit, job)
        else:
            from largeloss.jobs.job_file import read_job

            from_file = read_job(file)
            job = job_for_fit(fit, self._with_treaties(None), from_file)
            findings = changes_since_fit(fit, from_file, file)
        for finding in findings:
            warn(finding)
        return job

    def _unused_of_programme(self, source: Path) -> list[str]:
        """A caution if the file of treaties is another job, whose other keys do not apply."""
        from largeloss.jobs.job_file import read_job

        other = self.job_as_programme
        if other is None:
            return []
        used = ("programme", "alternatives")
        unused = [each.name for each, _ in read_job(other).items() if each.name not in used]
        if not unused or other.resolve() == source.resolve():
            return []
        text = (
            f"Only the treaties of {other.name} are used, and not {comma_list(unused)}. For all "
            "of it, give it in place of the claims."
        )
        return [caution(text, *unused, code="only-treaties-used")]

    def _with_treaties(self, file: Path | None) -> Job:
        """The flags as a job, with the treaties and options of ``file``, or ``--layer``."""
        if not (file or self.layers):
            return self.flags
        if file and self.layers:
            raise InputError('Give either a programme file or --layer "150 xs 50".')
        from largeloss.jobs.option_tables import treaties_and_options
        from largeloss.treaties import ExcessOfLoss, Programme

        if file:
            return replace(self.flags, quote={**self.flags.quote, **treaties_and_options(file)})
        layers = [ExcessOfLoss.parse(text) for text in self.layers or ()]
        return replace(self.flags, quote={**self.flags.quote, "programme": Programme(layers)})
