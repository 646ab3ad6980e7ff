"""The table of methods."""

from ..errors import SurefootError
from .controller import Controller
from .tracker import Tracker

METHODS: dict[str, type[Controller]] = {"AUTO": Tracker}


def method_named(name: str) -> type[Controller]:
    if name not in METHODS:
        raise SurefootError(f'There is no method "{name}"; choose one of {", ".join(METHODS)}.')
    return METHODS[name]
