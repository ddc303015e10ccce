"""A company's options: other treaties for some of its lines, or another cover."""

from collections.abc import Mapping
from typing import NamedTuple

from largeloss.errors import InputError, unknown
from largeloss.losses.company.declaration import COVER, Company, Line
from largeloss.losses.company.line_runs import errors_of_line
from largeloss.treaties.programme import Cover

#: The treaties by a line's name, or by ``"cover"``. None removes what the company has there.
type Option = Mapping[str, Cover | None]


class LineTerms(NamedTuple):
    """How a line's unquoted treaties are priced. Both are as in `compare_programmes`."""

    loading: float | str | tuple[str, float] | None = None
    discount: float | str | None = None


def with_option(company: Company, option: Option) -> Company:
    """The company with the option's treaties. What the option does not name stays as it is."""
    if not isinstance(option, Mapping):
        first = next(iter(company.lines))
        raise InputError(
            "A company's programme says where each treaty goes. Give a dict by the lines' names, "
            f"as in {{{first!r}: layer, {COVER!r}: stop_loss}}, and not a {type(option).__name__}."
        )
    lines = dict(company.lines)
    for name, programme in option.items():
        if name == COVER:
            continue
        if name not in lines:
            raise unknown("line", name, [*lines, COVER])
        line = lines[name]
        with errors_of_line(name):
            lines[name] = Line(
                line.forecast, programme, attritional=line.attritional, **line.scenario
            )
    freedom = company.copula.freedom
    return Company(
        lines,
        correlation=company.correlation,
        copula="gaussian" if freedom is None else ("t", freedom),
        attritional=company.attritional,
        cover=option.get(COVER, company.cover),
    )


def without_reinsurance(company: Company) -> Company:
    """The company with no treaty in any line, and no cover."""
    return with_option(company, dict.fromkeys([*company.lines, COVER]))
