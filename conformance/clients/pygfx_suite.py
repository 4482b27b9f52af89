"""A pytest suite that renders off screen with pygfx, and knows nothing of the driver."""

import numpy as np
import pygfx as gfx
import pytest
from rendercanvas.offscreen import RenderCanvas


def draw(color: str, angle: float = 0) -> np.ndarray:
    canvas = RenderCanvas(size=(64, 48), pixel_ratio=1)
    renderer = gfx.WgpuRenderer(canvas, pixel_ratio=1)
    box = gfx.Mesh(gfx.box_geometry(), gfx.MeshBasicMaterial(color=color))
    box.local.euler = (0, 0, angle)
    camera = gfx.OrthographicCamera(2, 2)
    canvas.request_draw(lambda: renderer.render(box, camera))
    return np.asarray(canvas.draw())


@pytest.mark.parametrize("channel", [2, 0], ids=["blue", "red"])
def test_a_colour_fills_its_channel(channel: int) -> None:
    assert draw(["#ff0000", "#00ff00", "#0000ff"][channel])[24, 32, channel] == 255


def test_a_box_turns() -> None:
    assert (draw("#ffffff") != draw("#ffffff", 0.5)).any()
