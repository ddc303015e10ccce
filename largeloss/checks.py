"""The one record that every check returns."""

from dataclasses import dataclass

from largeloss._display import figure

#: A statistical check fails under this p-value; docs/validation.md has the measured rates.
FALSE_ALARM = 0.05


@dataclass(frozen=True)
class Check:
    """The outcome of one check.

    Attributes
    ----------
    name
        What was checked.
    passed
        Whether ``value`` is on the right side of ``limit``.
    value, limit
        What was measured, and the value at which the check fails.
    remedy
        What to do when it fails.

    See Also
    --------
    predictive_check : Compare the claims with simulations from the fit.
    residuals : Check the claims' dates and sizes against the fit.
    """

    name: str
    passed: bool
    value: float
    limit: float
    remedy: str

    @property
    def verdict(self) -> str:
        """``"pass"`` or ``"fail"``."""
        return "pass" if self.passed else "fail"

    def __str__(self) -> str:
        text = f"{self.name} {figure(self.value)} (limit {figure(self.limit)})"
        return text if self.passed else f"{text} FAILS. {self.remedy}"
