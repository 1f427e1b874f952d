"""`python -m symgap`."""

from symgap.cli import main

if __name__ == "__main__":
    main(prog_name="symgap")
