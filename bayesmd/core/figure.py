"""A figure that shows itself in a notebook, though pyplot does not know of it."""

import io

from matplotlib.figure import Figure

_SCREEN_DPI = 100


class ShownFigure(Figure):
    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=_SCREEN_DPI, metadata={"Software": None})
        return buffer.getvalue()
