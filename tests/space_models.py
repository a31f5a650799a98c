"""Small models in space, for the tests."""

import tomllib

import symmosq


def built_in(name, **tables):
    """A built-in model, with whole tables replaced."""
    return symmosq.load(tomllib.loads(symmosq.models()[name]) | tables)


def one_state(rate=0, start="sin(pi*x)", *, release=(), **space):
    """u on [0, 1], with 50 cells and D = 1 unless told otherwise."""
    space = {"x": [0, 1], "cells": 50, "diffusion": 1} | space
    tables = {"equations": {"u": rate}, "initial": {"u": start}, "space": space}
    return symmosq.load(tables | ({"release": list(release)} if release else {}))


def climbing(start, attractant, chi, diffusion, *, spreading=0, **space):
    """u climbs v, which stays as it is unless it is given a diffusion, `spreading`."""
    taxis = {"toward": "v", "sensitivity": {"u": chi}}
    space = {
        "x": [0, 1],
        "cells": 100,
        "diffusion": {"u": diffusion, "v": spreading},
        "taxis": taxis,
    } | space
    initial = {"u": start, "v": attractant}
    return symmosq.load({"equations": {"u": 0, "v": 0}, "initial": initial, "space": space})
