"""A figure as part of a document."""

import io

from matplotlib.figure import Figure
from PIL import Image

from symmosq.documents.tree import Picture


def picture(figure: Figure, name: str, caption: str) -> Picture:
    """A palette of 256 colours loses nothing that shows in a plot, and most of the bytes."""
    drawn, small = io.BytesIO(), io.BytesIO()
    figure.savefig(drawn, format="png")
    image = Image.open(drawn).convert("RGB").quantize(256, dither=Image.Dither.NONE)
    image.save(small, format="png", optimize=True)
    return Picture(name, small.getvalue(), caption, min(0.8 * figure.get_figwidth(), 6.2))
