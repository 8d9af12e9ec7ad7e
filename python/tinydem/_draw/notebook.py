"""Makes a figure show exactly once: as the last value of a cell, or through `pyplot.show`."""

import io
import sys
import threading
import weakref
from collections import deque
from functools import partial

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

_OPEN = 10  # of our figures in pyplot at most, so that a loop of plots does not fill the memory
_latest: deque[weakref.ref[Figure]] = deque()


class NotebookFigure(Figure):
    """A figure that a notebook displays even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return _png(self)


def _png(figure: Figure) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="png")
    return file.getvalue()


def new_figure(size: tuple[float, float], dpi: int, *, shown: bool) -> Figure:
    """Return a figure. pyplot knows of it if it may be `shown`, and pyplot is in use."""
    in_use = (
        "matplotlib.pyplot" in sys.modules and threading.current_thread() is threading.main_thread()
    )
    if not (shown and in_use):
        figure: Figure = NotebookFigure(size, dpi, layout="compressed")
        FigureCanvasAgg(figure)
        return figure
    from matplotlib import pyplot

    if len(_latest) == _OPEN and (oldest := _latest.popleft()()):
        pyplot.close(oldest)
    current = pyplot.gcf() if pyplot.get_fignums() else None
    figure = pyplot.figure(figsize=size, dpi=dpi, layout="compressed", FigureClass=NotebookFigure)
    if current:  # The user's next call of pyplot goes where it would have gone.
        pyplot.figure(current)
    _latest.append(weakref.ref(figure))
    return figure


def show_once(figure: Figure) -> None:
    """A notebook shows the last value of a cell, and then each open figure. Close it in between."""
    pyplot = sys.modules.get("matplotlib.pyplot")
    if pyplot and figure.canvas.manager and "inline" in pyplot.get_backend():
        vars(figure)["_ipython_display_"] = partial(_display, figure)


def _display(figure: Figure) -> None:
    sys.modules["IPython.display"].display(
        {"image/png": _png(figure), "text/plain": repr(figure)}, raw=True
    )
    sys.modules["matplotlib.pyplot"].close(figure)
