"""``python -m largeloss``."""

from largeloss.cli import main

main()
