"""The one module that imports matplotlib's Figure. `canvas` loads it on first use."""

from io import BytesIO

from matplotlib.figure import Figure


class NotebookFigure(Figure):
    """This figure shows itself in Jupyter, which a plain one does only after pyplot has been set up."""

    def _repr_png_(self) -> bytes:
        picture = BytesIO()
        self.savefig(picture, format="png", dpi=90)
        return picture.getvalue()
