import base64

import pytest

from ecglib import InputError
from ecglib.teach import choice, figure, slider
from ecglib.teach._explorer import Explorer


def draw(n, color="C0"):
    fig, ax = figure("A line", "synthetic")
    ax.plot([0, 1], [0, 1 / n], color=color)
    ax.set_ylim(0, 1)
    return fig


def test_one_bundle_holds_the_widget_and_a_picture():
    data, _ = Explorer(draw, {"n": slider("n", 0, 5, 1)})._repr_mimebundle_()
    assert "application/vnd.jupyter.widget-view+json" in data
    assert base64.b64decode(data["image/png"]).startswith(b"\x89PNG")


def test_an_error_is_shown_as_text_and_cleared_by_the_next_move():
    controls = {"n": slider("n", 0, 5, 1), "color": choice("c", ["C0", "<b>bad</b>"])}
    explorer = Explorer(draw, controls)
    first = explorer.picture.value
    controls["color"].value = "<b>bad</b>"
    assert "&lt;b&gt;bad" in explorer.message.value
    assert explorer.picture.layout.visibility == "hidden"
    controls["color"].value = "C0"
    controls["n"].value = 2
    assert explorer.message.value == ""
    assert explorer.picture.layout.visibility == "visible"
    assert explorer.picture.value != first


def test_an_error_in_the_first_picture_stops_the_cell():
    with pytest.raises(ZeroDivisionError):
        Explorer(draw, {"n": slider("n", 0, 5, 0)})
    with pytest.raises(InputError, match="return fig"):
        Explorer(lambda n: None, {"n": slider("n", 0, 5, 0)})


def test_a_slider_keeps_integers_and_shows_as_many_decimals_as_its_step():
    assert isinstance(slider("n", 0, 5, 1).value, int)
    fine = slider("x", 0, 1, 0.5, step=0.005)
    assert (fine.value, fine.readout_format) == (0.5, ".3f")
