"""Which of a company's totals have an infinite mean or variance, and which lines are the cause."""

from collections.abc import Sequence

from largeloss.errors import comma_list
from largeloss.findings import Finding, Remedy, caution
from largeloss.losses.company.line_runs import LineTask, of_line
from largeloss.losses.provenance import Part, lacks_moment
from largeloss.treaties import Programme


def heavy_lines(
    lines: Sequence[LineTask], cover: Programme | None, part: Part, order: float = 1
) -> list[LineTask]:
    """The lines that make the mean (``order`` 1) or the variance (2) of a part infinite.

    ``cover`` applies to the total of the lines' nets.
    """
    passed_on = 0.0 if cover is None else 1 - cover.slopes(())[-1].item()

    def reaches(line: LineTask) -> bool:
        def lacks(part_of_line: Part) -> bool:
            return any(lacks_moment(line.plan.outlook, line.programme, part_of_line, order))

        if part == "net":
            return passed_on < 1 and lacks("net")
        return lacks(part) or (part == "ceded" and passed_on > 0 and lacks("net"))

    return [line for line in lines if reaches(line)]


def why_infinite(lines: Sequence[LineTask], cover: Programme | None, part: Part) -> Finding | None:
    """A caution that names the lines whose mean is infinite, and asks for a cap; or None."""
    heavy = heavy_lines(lines, cover, part)
    if not heavy:
        return None
    first, *others = heavy
    outlook = first.plan.outlook
    reason = outlook.infinite_caution("The mean and TVaR are", lacks_moment(outlook, None, "gross"))
    assert reason is not None
    finding = of_line(first.name, reason)
    if not others:
        return finding
    names = comma_list(line.name for line in others)
    return finding.reworded(f"{finding} The same is true of {names}.")


def noisy_means(lines: Sequence[LineTask]) -> list[Finding]:
    """A caution, if some line has a finite mean that plain simulation finds only slowly."""
    without_mean = heavy_lines(lines, None, "gross")
    without_variance = heavy_lines(lines, None, "gross", order=2)
    names = [line.name for line in without_variance if line not in without_mean]
    if not names:
        return []
    remedy = Remedy({"max_claim": None})
    text = (
        f"The claims of {comma_list(names)} have an infinite variance. So a simulated mean or TVaR "
        "that includes their largest claims is usually too low, and so is its stated error. "
        f"Quantiles are not affected. Give each such line {remedy}, the largest possible claim."
    )
    return [caution(text, *names, code="line-without-variance", remedy=remedy)]
