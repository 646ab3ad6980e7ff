"""What the tracker tries on a troubled stretch, mildest first."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from ...body.anatomy import STANDARD_GRAVITY
from ...planning.params import PlanParams
from ...planning.plan import Plan
from ..controller import ASSIST, Remedy, Setup, Trial
from ..params import TrackingParams
from ..wbc.qp import Assist
from .displacement import Displacement, search_displacement

_RETUNINGS: tuple[dict[str, Any], ...] = (
    {
        "spin_weight": 6.0,
        "chest_weight": 1.5,
        "pelvis_weight": 2.0,
        "arm_weight": 0.3,
        "pressure_range": 0.3,
        "com_weight": 20.0,
    },
    {"push_horizon": 0.18, "step_reluctance": 0.008, "swing_weight": 7.0},
    {"height_weight": 5.0, "pressure_range": 0.2, "crossover": 0.3, "other_foot_first": True},
    {"retiming": False, "overstep": 0.0, "extra_steps": False, "step_reluctance": 0.08},
)
_WIDER_MARGINS = PlanParams(sole_share=0.3, friction_share=0.5, clearance=0.04, unloading=220.0, passes=2)
# Share of the allowed force, how much the tasks must stand to gain before it is used, and lead [s].
_ASSISTS = ((0.3, 600.0, 0.5), (0.6, 150.0, 0.6), (1.0, 10.0, 0.8))
_CARRYINGS = ((0.7, 1200.0, 0.9), (0.8, 300.0, 1.0), (1.0, 10.0, 1.2))
_CARRIED: dict[str, Any] = {
    "is_carried": True,
    "stepping": False,
    "retiming": False,
    "off_balance": math.inf,
    "astray": math.inf,
    "braced_rate": 7.0,
    "spin_weight": 3.0,
    "launch_priority": 0.0,
    "flying_trunk": 1.0,
    "spinning_trunk": 1.0,
}


@dataclass(frozen=True)
class Change:
    """What a remedy does to the tracker."""

    params: TrackingParams
    assist: Assist | None = None
    plan: PlanParams | None = None  # plan the stretch again with these
    from_state: bool = False  # and from the actual state
    displacement: Displacement | None = None


def tracker_remedies(setup: Setup, plan: Plan, usual: TrackingParams, carries: bool) -> Iterator[Remedy]:
    """Mildest first. Assist that `carries` holds the body to its plan, and any other helps it to catch itself."""

    def rectify(trial: Trial, first: int, last: int, tries: int) -> Change:
        def change(displacement: Displacement) -> Change:
            return Change(usual, displacement=displacement)

        fps = setup.world.job.fps
        return change(search_displacement(plan, fps, lambda tried: trial(change(tried)), first, last, tries))

    for changes in _RETUNINGS:
        yield Remedy("re-plan", Change(replace(usual, **changes)), 0.8)
    yield Remedy("re-plan", Change(usual, plan=_WIDER_MARGINS), 1.2)
    yield Remedy("re-plan", Change(usual, plan=PlanParams(), from_state=True), 0.4)
    yield Remedy("rectify", None, 0.8, rectify)
    if setup.settings.assist:
        force = plan.reference.character.mass * STANDARD_GRAVITY * setup.settings.assist_strength
        params = replace(usual, extra_steps=False, **(_CARRIED if carries else {}))
        for share, threshold, lead in _CARRYINGS if carries else _ASSISTS:
            bounds = share * force * plan.reference.character.assist_shape
            yield Remedy(ASSIST, Change(params, Assist(bounds, threshold, price=usual.rescue_price)), lead)
