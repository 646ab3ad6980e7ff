"""Keeps the import paths that scripts know from the first manual, for code that now lives elsewhere."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_SOLVERS = __name__.removesuffix(".control.moved")
# A module of this package -> where it is now, and its names that have changed.
_MOVED: dict[str, tuple[str, dict[str, str]]] = {
    "qp": ("control.wbc.qp", {}),
    "rollout": ("rollout.rollout", {}),
    "tuning": ("control.params", {"Tuning": "TrackingParams"}),
    "tracker": ("methods.auto", {"Tracker": "Auto"}),
    "auto": ("methods.auto", {}),
    "methods": ("methods.registry", {"method_named": "controller_class"}),
}
_METHODS = ("learned", "lqr", "modal", "momentum", "rectify")  # whose folders have moved whole


class _Finder:
    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        old = name.removeprefix(f"{__package__}.")
        is_moved = old != name and (old in _MOVED or old.partition(".")[0] in _METHODS)
        return ModuleSpec(name, self, is_package=True) if is_moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.removeprefix(f"{__package__}.")
        place, renamed = _MOVED.get(old, (f"methods.{old}", {}))
        names = vars(import_module(f"{_SOLVERS}.{place}"))
        vars(module).update({name: value for name, value in names.items() if not name.startswith("_")})
        vars(module).update({before: names[now] for before, now in renamed.items()})


def install() -> None:
    sys.meta_path.append(_Finder())
