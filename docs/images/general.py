"""Typeset a formula's first page, with pdflatex and pdftoppm: python docs/images/general.py"""

import subprocess
import tempfile
from pathlib import Path

from PIL import Image, ImageOps

import symgap

WITHOUT_NUMBERS = "\\pagestyle{empty}\\begin{document}"

if __name__ == "__main__":
    formula = symgap.derive("saturated_service_time", moment=3, general=True)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "general.tex").write_text(
            formula.document().replace("\\begin{document}", WITHOUT_NUMBERS)
        )
        for command in (
            "pdflatex -halt-on-error general",
            "pdftoppm -r 135 -gray -singlefile general.pdf page",
        ):
            subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
        page = Image.open(Path(folder, "page.pgm"))
        text = page.crop(ImageOps.invert(page).getbbox())
        ImageOps.expand(text, 16, "white").save(Path(__file__).with_suffix(".png"), optimize=True)
