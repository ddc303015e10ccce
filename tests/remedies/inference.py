"""The remedies of fitting, of the claims table and of development."""

from unittest import mock

import largeloss as ll
from largeloss.findings import with_findings
from remedies import case


def quiet(work, *arguments, **options):
    return with_findings(lambda: work(*arguments, **options)).result


@case("fitted-as-reported")
def a_history_that_is_not_developed(folder, options):
    claims = quiet(ll.datasets.renewal)
    if options.get("develop"):
        claims = ll.develop(claims, seed=1, completions=2)
    return quiet(ll.fit, ll.PointProcess(claims.complete_from), claims, "direct", seed=1).warnings


@case("slow-compiler")
def an_operation_that_the_quick_compiler_lacks(folder, options):
    from largeloss.inference.backend.compiling import UnsupportedError
    from largeloss.inference.fitting import make_settings
    from largeloss.inference.samplers import nuts

    with (
        mock.patch.object(nuts, "Density", side_effect=UnsupportedError("Sin")),
        mock.patch.object(nuts, "_by_pymc"),
    ):
        return with_findings(lambda: nuts.sample(None, make_settings(**options), print)).findings
