"""The sandwich algorithm and the look-ahead, each alone."""

import threading

import numpy as np
import pytest
from samples import seeds

from deckrun.analysis.parametric.effort import Effort
from deckrun.analysis.parametric.lookahead import Lookahead
from deckrun.analysis.parametric.objective import Objective
from deckrun.analysis.parametric.sandwich import Sandwich, Tangent
from deckrun.basics.clock import Deadline
from deckrun.basics.settings import Configuration


@pytest.mark.parametrize("seed", seeds(3))
def test_the_band_holds_at_every_step_and_closes_after_two_solves_for_each_line(seed):
    rng, sign = np.random.default_rng(seed), 1 - 2 * (seed % 2)
    slopes = rng.uniform(-5, 5, 20)
    lines = sign * np.column_stack([slopes**2 / 4, slopes])

    def optimum(places):
        return sign * (sign * (lines[:, :1] + lines[:, 1:] * places)).min(axis=0)

    def tangent(p):
        constant, slope = lines[(sign * (lines @ [1, p])).argmin()]
        return Tangent(p, constant + slope * p, Objective((constant, slope, 0.0), (1e-12, 1e-12, 0.0)))

    sandwich, places, widths = Sandwich([tangent(-3.0), tangent(3.0)], sign), np.linspace(-3, 3, 601), []
    while True:
        band = sandwich.band_beyond(-np.inf)
        lower, upper = np.array([band.at(p) for p in places]).T
        assert (lower - 1e-9 <= optimum(places)).all() and (optimum(places) <= upper + 1e-9).all()
        widths.append(band.width)
        if (highest := next(sandwich.open_intervals(), None)) is None:
            break
        sandwich.split(highest, tangent(highest.probe))
    assert (widths == sorted(widths, reverse=True), widths[-1], len(widths) <= 2 * len(lines)) == (True, 0, True)


def test_tasks_run_side_by_side_and_only_those_that_are_taken_count():
    effort, both_run, third_runs = Effort(Configuration().settings(), Deadline(None)), *[threading.Barrier(2)] * 2
    cancelled = []

    def first(own):
        own.iterations = 5
        both_run.wait(60)
        third_runs.wait(60)
        return "first"

    def second(own):
        own.iterations = 7
        both_run.wait(60)
        return "second"

    def third(own):
        own.iterations = 100
        third_runs.wait(60)
        while not own.deadline.has_passed:
            threading.Event().wait(0.01)
        cancelled.append(True)

    with Lookahead(effort, 2) as lookahead:
        assert (lookahead.first_of([(1, first), (2, second), (3, third)]), effort.iterations) == ("first", 5)
        assert (lookahead.if_finished(3), lookahead.first_of([(2, second)])) == (None, "second")
    assert (effort.iterations, cancelled, effort.deadline.has_passed) == (12, [True], False)
