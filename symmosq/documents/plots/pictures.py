"""A figure as part of a document."""

import io

from matplotlib.figure import Figure
from PIL import Image

from symmosq.documents.tree import Picture

WIDEST, TALLEST = 6.2, 5.6  # inches, on a page


def picture(figure: Figure, name: str, caption: str) -> Picture:
    """A palette of 256 colours loses nothing that shows in a plot, and most of the bytes.

    Its size on a page is in the file, and not in the text, as it depends on Matplotlib's fonts.
    """
    drawn, small = io.BytesIO(), io.BytesIO()
    figure.savefig(drawn, format="png")
    image = Image.open(drawn).convert("RGB").quantize(256, dither=Image.Dither.NONE)
    width, height = figure.get_size_inches()
    dpi = image.width / width / min(0.8, WIDEST / width, TALLEST / height)
    image.save(small, format="png", optimize=True, dpi=(dpi, dpi))
    return Picture(name, small.getvalue(), caption)
