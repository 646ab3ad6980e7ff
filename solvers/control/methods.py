"""The table of methods."""

from importlib import import_module

from ..errors import SurefootError
from .controller import Controller

# Name -> module in this package and class. Loaded on demand, so that a job pays for its own method only.
METHODS = {
    "AUTO": ("auto", "Auto"),
    "MODAL": ("modal.controller", "Modal"),
    "LQR": ("lqr.controller", "LqrController"),
    "MOMENTUM": ("momentum.controller", "MomentumController"),
    "RECTIFY": ("rectify.controller", "Rectified"),
    "LEARNED": ("learned.controller", "Learned"),
    "SIMBICON": ("simbicon.controller", "Simbicon"),
    "LIMIT_CYCLE": ("limit_cycle.controller", "LimitCycle"),
    "RAGDOLL": ("ragdoll", "Ragdoll"),
}


def method_named(name: str) -> type[Controller]:
    if name not in METHODS:
        raise SurefootError(f'There is no method "{name}"; choose one of {", ".join(METHODS)}.')
    module, controller = METHODS[name]
    return getattr(import_module(f".{module}", __package__), controller)
