import numpy as np
import pytest
from PIL import Image
from space_models import built_in, one_state

import symmosq
from symmosq.documents.plots import space, style
from symmosq.documents.plots.animation import write_gif


@pytest.fixture(scope="module")
def line():
    grid = {"x": [0, 2], "cells": 20, "diffusion": 0.1}
    model = built_in("mcr", space=grid, initial={"u1": 100, "u3": "50*x"})
    return symmosq.simulate(model, until=1, frames=5)


@pytest.fixture(scope="module")
def rectangle():
    return symmosq.simulate(
        one_state(start="x + 3*y", y=[0, 2], cells=[8, 12]), until=0.1, frames=3
    )


def test_profiles_show_every_genotype_at_the_end_in_its_own_colour(line):
    space.profiles(line, ax := style.new_axes())
    assert np.array_equal([each.get_ydata() for each in ax.lines], line.frames[-1])
    assert [each.get_color() for each in ax.lines] == list(style.COLOURS[:3])


def test_profiles_show_one_state_at_the_times_asked_for(line):
    space.profiles(line, ax := style.new_axes(), ["u3"], [0, 0.5])
    assert np.array_equal([each.get_ydata() for each in ax.lines], line["u3"][[0, 2]])
    assert ax.get_legend().get_title().get_text() == "time (week)"


def test_the_space_time_map_shows_the_released_genotype_with_time_upward(line):
    space.space_time(line, ax := style.new_axes())
    assert np.array_equal(ax.collections[0].get_array(), line["u3"])


def test_the_plane_has_x_across_and_y_upward(rectangle):
    space.plane(rectangle, ax := style.new_axes(), time=0)
    shown = np.asarray(ax.collections[0].get_array())
    assert shown == pytest.approx(rectangle.x + 3 * rectangle.y[:, None])
    assert (ax.get_xlim(), ax.get_ylim()) == ((0, 1), (0, 2))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda run, ax: space.plane(run, ax), r"needs \[space\] y"),
        (lambda run, ax: space.space_time(run, ax, "u33"), "Did you mean 'u3'"),
        (lambda run, ax: space.profiles(run, ax, times=[7]), "from 0 to 1"),
    ],
)
def test_what_the_run_does_not_have_is_refused(line, draw, message):
    with pytest.raises(symmosq.ModelError, match=message):
        draw(line, style.new_axes())


@pytest.mark.parametrize("name", ["line", "rectangle"])
def test_a_gif_has_a_picture_for_each_frame(name, request, tmp_path):
    run = request.getfixturevalue(name)
    write_gif(run, tmp_path / "run.gif")
    with Image.open(tmp_path / "run.gif") as gif:
        assert gif.n_frames == len(run.t)


def test_a_gif_needs_space_and_leaves_an_old_file_alone(tmp_path):
    (path := tmp_path / "run.gif").write_text("old")
    with pytest.raises(symmosq.ModelError, match=r"needs a model with \[space\]"):
        write_gif(symmosq.simulate(symmosq.load("mcr")), path)
    assert path.read_text() == "old"
