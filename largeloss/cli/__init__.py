"""The command line: a thin layer over the library."""

from largeloss.cli.commands import app


def main() -> None:
    """Run ``largeloss``."""
    app(prog_name="largeloss")
