"""Reading back what a picture shows."""

from io import BytesIO
from xml.etree import ElementTree

import matplotlib


def lines(ax):
    """The labelled lines, by label."""
    return {line.get_label(): line for line in ax.lines if not line.get_label().startswith("_")}


def legend(owner):
    box = owner.legends[0] if hasattr(owner, "legends") else owner.get_legend()
    return [text.get_text() for text in box.get_texts()]


def rendered_text(figure):
    """Each piece of text as a reader sees it. Typeset mathematics falls apart into its symbols."""
    picture = BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(picture, format="svg")
    return [node.text for node in ElementTree.fromstring(picture.getvalue()).findall(".//{*}text")]
