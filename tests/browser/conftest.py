import math
import os
import shutil

import pytest
from helpers import hostile_claims
from playwright.sync_api import sync_playwright

import largeloss as ll


@pytest.fixture(scope="session")
def browser():
    found = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    assert found, "Install Chromium, or give its path in the variable CHROMIUM."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found)


@pytest.fixture(scope="session")
def reports(tmp_path_factory, danish):
    """Reports on one line. The renewal's first layer attaches under the threshold."""
    layers = [ll.ExcessOfLoss(150, 50), ll.QuotaShare(0.2, name="<img src=x onerror=alert(1)>")]
    tower = [
        ll.ExcessOfLoss(3e5, 7e5, name="Low", aggregate_deductible=1e6, brokerage=0.1),
        ll.ExcessOfLoss(2e6, 1e6, name="Middle", brokerage=0.1),
        ll.ExcessOfLoss(math.inf, 3e6, name="Top"),
    ]
    renewal = {"programme": tower, "max_claim": 4e7, "threshold": 1e6}
    renewal |= {"profile": ll.datasets.RENEWAL, "year_effects": False, "by_type": False}
    uncapped = [
        ll.ExcessOfLoss(9e9, 5e9),
        ll.ExcessOfLoss(math.inf, 14e9, name="</select><b>Top", share=0.5),
    ]
    cases = {
        "danish": (danish, {"programme": layers}),
        "hostile": (hostile_claims(unit=1e9), {"programme": uncapped}),
        "renewal": (ll.datasets.renewal(), renewal),
        "undated": (ll.read_claims(ll.datasets.wind().amounts), {}),
    }
    return {
        name: ll.report(claims, tmp_path_factory.mktemp(name), seed=1, **options)
        for name, (claims, options) in cases.items()
    }
