import subprocess
import sys

from largeloss._deferred import deferred


def test_a_deferred_package_is_loaded_only_when_it_is_used(tmp_path, monkeypatch):
    (tmp_path / "seldom_used.py").write_text("ANSWER = 42\n", encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    with deferred("seldom_used"):
        import seldom_used
    assert "seldom_used" not in sys.modules
    assert seldom_used.ANSWER == 42
    assert sys.modules.pop("seldom_used") is not seldom_used


def test_pricing_a_saved_fit_loads_no_reader():
    code = "import sys, largeloss.jobs.saved_fit; sys.exit('largeloss.reading' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
