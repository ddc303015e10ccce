"""Findings keep their fields wherever they travel, and stay in their own thread."""

import copy
import pickle
import shlex
import subprocess
import sys
import threading

import pytest

import largeloss as ll
from largeloss._parallel import in_order
from largeloss.findings import (
    NOT_CONVERGED,
    Level,
    Remedy,
    caution,
    doubt,
    has_code,
    warn,
    with_findings,
)
from largeloss.options.job import by_name
from largeloss.options.routes import Flags, Keys, quoted

REMEDY = Remedy({"event": "Cat code"})
FINDING = doubt("Some claims share an event.", "Cat code", code="shared-event", remedy=REMEDY)


@pytest.mark.parametrize("travel", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_finding_keeps_its_fields(travel):
    arrived = travel(FINDING)
    assert arrived == "Some claims share an event." and type(arrived.text) is str
    assert (arrived.code, arrived.level) == ("shared-event", Level.DOUBT)
    assert (arrived.subject, arrived.remedy) == (("Cat code",), REMEDY)


def test_a_code_does_not_depend_on_the_words():
    assert has_code(FINDING.reworded("Other words."), "shared-event")
    assert not has_code(FINDING.text, "shared-event")


def test_a_remedy_is_spelt_for_each_route():
    assert REMEDY.spelt(None) == 'event="Cat code"'
    assert REMEDY.spelt(Flags(by_name("claims"))) == '--event "Cat code"'
    assert REMEDY.spelt(Keys()) == '`event = "Cat code"`'
    assert Remedy({"index": None, "floor": 5.0}).without({"index"}).spelt(None) == "floor=5"


WORDS = ["Total incurred", "Broker's note", "US$m", "Paid $", 'A "big" one', "a,b", "50%", "`x`!y"]


@pytest.mark.skipif(sys.platform == "win32", reason="It needs a Unix shell.")
def test_a_unix_shell_reads_a_quoted_word_as_it_was():
    typed = " ".join(map(quoted, WORDS))
    printed = subprocess.check_output(["sh", "-c", f"printf '%s\\n' {typed}"], encoding="utf-8")
    assert printed.splitlines() == WORDS
    assert shlex.split(quoted("Broker's note")) == ["Broker's note"]


def test_windows_gets_double_quotes_alone(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert quoted("US$m") == '"US$m"'
    assert quoted('A "big" one') == '"A ""big"" one"'
    assert quoted("C:\\My files\\") == '"C:\\My files\\\\"'


def test_findings_reach_the_user_as_the_released_warnings():
    with pytest.warns(ll.LargeLossWarning, match="share an event"):
        warn(FINDING)
    with pytest.warns(ll.ConvergenceWarning):
        warn(caution("R-hat is 1.2.", code=NOT_CONVERGED))


def test_another_threads_finding_is_not_taken():
    def meanwhile_in_another_thread():
        other = threading.Thread(target=warn, args=[FINDING])
        other.start()
        other.join()

    with pytest.warns(ll.LargeLossWarning, match="share an event"):
        assert with_findings(meanwhile_in_another_thread).findings == []


def test_our_own_threads_hand_their_findings_back():
    assert with_findings(lambda: list(in_order(warn, [FINDING], threads=2))).findings == [FINDING]
