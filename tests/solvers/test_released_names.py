"""Scripts that follow the first manual still run."""

import pytest
from support.performers import job, performer
from support.trials import is_steady, trial


def test_a_method_can_be_built_on_the_tracker():
    from surefoot.solvers.control.controller import Controller
    from surefoot.solvers.control.tracker import Tracker
    from surefoot.solvers.control.tuning import Tuning

    class Crouching(Tracker):
        def momentum_rates(self, now):
            return super().momentum_rates(now) - [0, 0, 0, 0, 0, 3 * (self.footwork.clock > 0.1)]

    recorded = trial(job(performer("stand", 1)), lambda setup: Crouching(setup, Tuning(stepping=False, retiming=False)))
    assert issubclass(Tracker, Controller) and is_steady(recorded)
    assert recorded.com()[0, 2] - recorded.com()[-1, 2] > 0.015


def test_moved_names_are_the_same_objects():
    from surefoot.solvers.control.modal.edits import Stride, TimeWarp, Transition
    from surefoot.solvers.control.qp import solve_torques
    from surefoot.solvers.control.rollout import Rollout
    from surefoot.solvers.control.wbc import qp
    from surefoot.solvers.methods.modal import edits
    from surefoot.solvers.rollout import rollout

    assert (Stride, TimeWarp, Transition) == (edits.Stride, edits.TimeWarp, edits.Transition)
    assert solve_torques is qp.solve_torques and Rollout is rollout.Rollout


def test_a_module_that_never_was_is_still_missing():
    with pytest.raises(ModuleNotFoundError):
        import surefoot.solvers.control.modal.nonsense  # noqa: F401
