"""`python -m decomp`."""

from decomp.cli import main

main()
