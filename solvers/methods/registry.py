"""The one table of methods. It is plain data, which Blender's side reads too."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

from ..errors import SurefootError


@dataclass(frozen=True)
class Method:
    """What the panel and the command line know of a method. What the solver asks is on its `Controller`."""

    number: int  # .blend files store it, so it is never changed or reused
    controller: str  # its module in this package, and its class
    label: str
    tooltip: str
    settings: tuple[str, ...] = ()  # the properties of `rig.surefoot` that only some methods have
    balances: bool = True  # otherwise it needs no action, and Tone says how firmly it holds its pose
    learns: bool = False  # a controller that can be saved and used again
    gets_up: bool = False  # after a fall, if `after_fall` asks for that


METHODS = {
    "AUTO": Method(
        0,
        "auto.Auto",
        "Auto",
        "The first choice for any clip. Follows it closely, adapts its steps, and retries wherever it would fall",
        ("effort",),
        gets_up=True,
    ),
    "LQR": Method(
        1,
        "lqr.controller.LqrController",
        "Style and Balance",
        "For walks on slopes and unsteady ground. Trades the clip's style against balance (linear quadratic regulator)",
        ("balance",),
    ),
    "MOMENTUM": Method(
        2,
        "momentum.controller.MomentumController",
        "Momentum",
        "For shoves and stumbles. Re-plans the body's momentum and its next steps as it goes",
    ),
    "RECTIFY": Method(
        3,
        "rectify.controller.Rectified",
        "Rectify",
        "Alters the clip just enough for plain, springy joints to perform it. Slow, as it searches by trial",
        ("effort",),
    ),
    "MODAL": Method(
        4,
        "modal.controller.Modal",
        "Anticipate",
        "For squats, jumps and heavy loads. Plans ahead, and reacts late as a person does (modal control)",
        ("anticipation", "reaction_delay"),
    ),
    "SIMBICON": Method(
        5,
        "gaits.simbicon.controller.Simbicon",
        "Endless Gait",
        "A sturdy walk or run that keeps going and steers, from your cycle or from none (SIMBICON)",
        ("gait", "effort"),
    ),
    "LIMIT_CYCLE": Method(
        6,
        "gaits.limit_cycle.controller.LimitCycle",
        "Limit Cycle",
        "A regular walk that keeps going, from your cycle or from none. Tries out each step before taking it",
        ("gait",),
    ),
    "LEARNED": Method(
        7,
        "learned.controller.Learned",
        "Learned",
        "Learns a controller from your clip, which can be saved and used again",
        ("effort",),
        learns=True,
    ),
    "RAGDOLL": Method(
        8,
        "ragdoll.Ragdoll",
        "Ragdoll",
        "No balance: the body falls, holding the clip's poses as firmly as Tone says",
        balances=False,
    ),
}


def controller_class(name: str) -> Any:
    """That method's `Controller`. It is imported only now, so that a job pays for its own method alone."""
    if name not in METHODS:
        raise SurefootError(f'There is no method "{name}"; choose one of {", ".join(METHODS)}.')
    module, _, controller = METHODS[name].controller.rpartition(".")
    return getattr(import_module(f".{module}", __package__), controller)
