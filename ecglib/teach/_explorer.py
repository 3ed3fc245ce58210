"""Controls that redraw a figure: live in JupyterLab, a picture when read with no kernel."""

import base64
import html
import traceback
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import ipywidgets as widgets
from IPython.display import display
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from ecglib._errors import InputError
from ecglib.teach._figure import DISPLAY_WIDTH_PX, to_png


def slider(label: str, low: float, high: float, value: float, step: float = 1) -> widgets.Widget:
    """A slider for `explore`. It gives integers if all four numbers are integers."""
    whole = all(hasattr(number, "__index__") for number in (low, high, value, step))
    if whole:
        return widgets.IntSlider(int(value), int(low), int(high), int(step), description=label)
    decimals = len(f"{step:.10f}".rstrip("0").partition(".")[2])
    return widgets.FloatSlider(
        value, min=low, max=high, step=step, description=label, readout_format=f".{decimals}f"
    )


def choice(
    label: str, options: Iterable[Any] | Mapping[str, Any], value: Any = None
) -> widgets.Widget:
    """A drop-down list for `explore`, of values or of ``{text shown: value}``."""
    listed = list(options.items() if isinstance(options, Mapping) else options)
    control = widgets.Dropdown(options=listed, description=label)
    if value is not None:
        control.value = value
    return control


def explore(draw: Callable[..., Figure], **controls: widgets.Widget) -> None:
    """Show ``draw(**values)`` and redraw it whenever a control moves.

    Parameters
    ----------
    draw
        Returns a new figure, and changes nothing else.
    controls
        A `slider`, a `choice` or another ipywidgets control for each argument of `draw`.
    """
    display(Explorer(draw, controls))


class Explorer:
    def __init__(self, draw: Callable[..., Figure], controls: dict[str, widgets.Widget]) -> None:
        self.draw, self.controls = draw, controls
        self._positions: list[Bbox] = []
        # An error in the first picture stops the cell, where nbval sees it.
        self.picture = widgets.Image(
            value=self.render(**self.values),
            layout={"width": f"{DISPLAY_WIDTH_PX}px", "max_width": "100%"},
        )
        self.message = widgets.HTML()
        for control in controls.values():
            control.style.description_width = "150px"
            control.layout.width = "420px"
            control.observe(self._redraw, names="value")
        panel = widgets.Box(
            list(controls.values()),
            layout={"flex_flow": "row wrap", "max_width": f"{DISPLAY_WIDTH_PX}px"},
        )
        self._box = widgets.VBox([panel, self.message, self.picture])

    @property
    def values(self) -> dict[str, Any]:
        return {name: control.value for name, control in self.controls.items()}

    def render(self, **values: Any) -> bytes:
        fig = self.draw(**values)
        if not isinstance(fig, Figure):
            raise InputError(f"The drawing function returned {fig!r}. End it with `return fig`.")
        # Reusing the first layout halves the drawing time and keeps the axes still.
        if len(fig.axes) == len(self._positions):
            fig.set_layout_engine("none")
            for ax, position in zip(fig.axes, self._positions, strict=True):
                ax.set_position(position)
            return to_png(fig)
        png = to_png(fig)
        self._positions = [ax.get_position(original=True) for ax in fig.axes]
        return png

    def _redraw(self, _change: object) -> None:
        try:
            self.picture.value = self.render(**self.values)
        except Exception as error:  # Jupyter would send it to a log that nobody reads
            text = str(error) if isinstance(error, InputError) else traceback.format_exc()
            self.message.value = (
                f"<pre style='color:#b3400b; white-space:pre-wrap'>{html.escape(text)}</pre>"
            )
            self.picture.layout.visibility = "hidden"
        else:
            self.message.value = ""
            self.picture.layout.visibility = "visible"

    def _repr_mimebundle_(self, **options: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        bundle = self._box._repr_mimebundle_(**options)
        bundle["text/plain"] = f"<Explorer: run this cell to move {', '.join(self.controls)}>"
        bundle["image/png"] = base64.b64encode(self.picture.value).decode()
        return bundle, {"image/png": {"width": DISPLAY_WIDTH_PX}}
