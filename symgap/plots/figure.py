"""The one module that imports matplotlib's Figure. `canvas` loads it on first use."""

from io import BytesIO

from matplotlib.figure import Figure


class NotebookFigure(Figure):
    """A plain Figure shows in Jupyter only after pyplot has set up its inline backend."""

    def _repr_png_(self) -> bytes:
        picture = BytesIO()
        self.savefig(picture, format="png", dpi=90)
        return picture.getvalue()
