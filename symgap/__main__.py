"""`python -m symgap`."""

from symgap.cli import run

if __name__ == "__main__":
    run()
