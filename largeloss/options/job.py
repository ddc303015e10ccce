"""`Job`: all the options of one analysis, and the one way in which two jobs are merged."""

import dataclasses
import inspect
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast, get_args

from largeloss._spelling import option
from largeloss._toml import dotted, nested
from largeloss.errors import InputError, unknown
from largeloss.options import kinds
from largeloss.options.tables import (
    DevelopmentOptions,
    ModelOptions,
    Option,
    QuoteOptions,
    RatingOptions,
    ReadOptions,
    SamplingOptions,
    Scenario,
    SelectionOptions,
    TopOptions,
)


class Field(NamedTuple):
    """An option, with the table of a job that holds it and its key in that table."""

    table: str
    name: str
    option: Option

    @property
    def path(self) -> str:
        """The table and the name together, such as ``"forecast.exposure"``."""
        return f"{self.table}.{self.name}"


@dataclass(frozen=True)
class Job:
    """The options that are set, by table, and the file or the claims that they are for."""

    source: Any = None
    top: TopOptions = field(default_factory=TopOptions)
    claims: ReadOptions = field(default_factory=ReadOptions)
    development: DevelopmentOptions = field(default_factory=DevelopmentOptions)
    model: ModelOptions = field(default_factory=ModelOptions)
    exposure_rating: RatingOptions = field(default_factory=RatingOptions)
    forecast: Scenario = field(default_factory=Scenario)
    quote: QuoteOptions = field(default_factory=QuoteOptions)
    sampling: SamplingOptions = field(default_factory=SamplingOptions)
    selection: SelectionOptions = field(default_factory=SelectionOptions)

    @classmethod
    def of(cls, source: Any, values: Iterable[tuple[Field, Any]]) -> "Job":
        """Return a job with these values, in which text such as "10%" has become a number.

        None means unset. Any other value is set, even if it is the default.
        """
        tables: dict[str, Any] = {table: {} for table in TABLES}
        for each, value in values:
            if value is None:
                continue
            if each.option.kind is kinds.SWITCH and value not in (True, False):
                raise InputError(f"{option(each.path)} takes true or false, not {value!r}.")
            tables[each.table][each.name] = each.option.kind.from_notation(value)
        return cls(source, **tables)

    @classmethod
    def of_arguments(
        cls, source: Any, arguments: Mapping[str, Any], names: Mapping[str, Field]
    ) -> "Job":
        """Return the job of a function's keyword arguments. ``names`` has the field of each."""
        for name in arguments:
            if name not in names:
                raise unknown("argument", name, names)
        return cls.of(source, ((names[name], value) for name, value in arguments.items()))

    def items(self, *tables: str) -> Iterator[tuple[Field, Any]]:
        """Yield each option that is set, with its value. By default all tables are searched."""
        for each in fields_of(*tables):
            values = getattr(self, each.table)
            if each.name in values:
                yield each, values[each.name]

    def over(self, other: "Job") -> "Job":
        """Return the ``other`` job, with the options that this job sets in place of its own."""
        if self.development.get("develop") is False:
            # Turning development off turns the other's terms of development off with it.
            other = dataclasses.replace(other, development={})
        job = Job.of(other.source, [*other.items(), *self.items()])
        under = other.claims.get("layout")
        over = self.claims.get("layout")
        if isinstance(under, Mapping) and isinstance(over, Mapping):
            # Layouts are merged part by part, so that one flag does not undo a job file's layout.
            job.claims["layout"] = nested(dict([*dotted(under), *dotted(over)]))
        return job


#: The declaration of each table of a job, by the table's name.
TABLES: dict[str, Any] = {
    each.name: each.type for each in dataclasses.fields(Job) if each.name != "source"
}
#: The tables whose options are fixed once a model has been fitted.
FITTED = ("claims", "development", "model", "exposure_rating", "sampling")
_FIELDS = {
    table: [
        Field(table, name, get_args(hint)[1]) for name, hint in declared.__annotations__.items()
    ]
    for table, declared in TABLES.items()
}


def fields_of(*tables: str) -> list[Field]:
    """Return the fields of these tables, or of all tables if none is named."""
    return [each for table in tables or TABLES for each in _FIELDS[table]]


def find(name: str) -> Field | None:
    """Return the field with this path, or the first with this name; None if there is none."""
    return next((each for each in fields_of() if name in (each.path, each.name)), None)


def by_name(*tables: str, without: Iterable[str] = ()) -> dict[str, Field]:
    """Return the fields of some tables, by the names that they have as flags or arguments.

    Where two tables share a name, the earlier table keeps it and the later uses its ``other_name``.
    """
    names: dict[str, Field] = {}
    for each in fields_of(*tables):
        if each.name not in without:
            is_renamed = each.name in names or each.option.is_always_renamed
            names[each.option.other_name if is_renamed else each.name] = each
    return names


def documented[F: Callable[..., Any]](names: Mapping[str, Field]) -> Callable[[F], F]:
    """Put the options in a function's docstring, in place of the line ``{options}``."""

    def described(name: str, each: Field) -> str:
        text = each.option.help
        if each.option.kind.can_be_off:
            text += " By default it is looked for; False reads without it."
        return f"{name}\n{textwrap.indent(textwrap.fill(text, 88), '    ')}"

    def decorate(function: F) -> F:
        entries = "\n".join(described(name, each) for name, each in names.items())
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("{options}", entries)
        return function

    return decorate


def with_arguments[F: Callable[..., Any]](names: Iterable[str]) -> Callable[[F], F]:
    """Add these names to the signature of a function with ``**options``, for editors to offer."""

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        *declared, rest = signature.parameters.values()
        more = [inspect.Parameter(n, inspect.Parameter.KEYWORD_ONLY, default=None) for n in names]
        cast(Any, function).__signature__ = signature.replace(parameters=[*declared, *more, rest])
        return function

    return decorate
