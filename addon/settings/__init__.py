"""What the animator sets.

.blend files store an enum item's number, so a number is never changed or reused.
"""

from typing import Any

import bpy
from bpy.props import PointerProperty

from ...solvers import job
from ...solvers.methods.registry import METHODS
from .collision import COLLISION, COLLISION_ITEMS
from .declare import choice, part_label
from .muscles import SurefootMuscles
from .push import SurefootPush
from .rig import SurefootSettings
from .rows import SurefootContact, SurefootCue, SurefootGrip, SurefootPart

__all__ = ["CLASSES", "ON_OBJECTS", "job_settings", "part_label", "part_rows"]

CLASSES = (SurefootPart, SurefootContact, SurefootGrip, SurefootCue, SurefootSettings, SurefootPush, SurefootMuscles)
ON_OBJECTS = {"surefoot": SurefootSettings, "surefoot_push": SurefootPush, "surefoot_muscles": SurefootMuscles}


def _as_typed(value: Any) -> Any:
    """Blender keeps numbers in single precision: 0.2 comes back as 0.20000000298."""
    return round(value, 6) if isinstance(value, float) else value


def job_settings(rig: bpy.types.Object) -> job.Settings:
    """A setting that the method lacks is hidden in the panel, and so keeps its default."""
    chosen = rig.surefoot
    return job.Settings(
        **{name: _as_typed(getattr(chosen, name)) for name in METHODS[chosen.method].settings},
        method=chosen.method,
        assist=chosen.assist == "AUTO",
        assist_strength=chosen.assist_strength,
        max_strength=_as_typed(chosen.max_strength),
        after_fall=chosen.after_fall if METHODS[chosen.method].gets_up else job.Settings.after_fall,
        looseness=chosen.looseness,
        mass=chosen.mass,
        part_masses={part.name: part.mass for part in chosen.parts if part.mass > 0 and not part.unused},
        planar=chosen.planar,
        stick_to_path=chosen.stick_to_path,
        speed=chosen.speed,
        stride=chosen.stride,
        loop=chosen.loop,
        learned=chosen.learned if METHODS[chosen.method].learns and chosen.reuse_learned else "",
    )


def part_rows(rig: bpy.types.Object) -> dict[str, SurefootPart]:
    """The bone map's row for each of job.MAP_PARTS, adding those that it lacks."""
    rows = rig.surefoot.parts
    for part in job.MAP_PARTS:
        if part not in rows:
            rows.add().name = part
    return {part: rows[part] for part in job.MAP_PARTS}


@bpy.app.handlers.persistent
def _keep_overridden_settings(*_: object) -> None:
    """Blender 5 saves an override's settings only if the linked object has the group too. Reading it makes it."""
    for thing in bpy.data.objects:
        if thing.type in ("ARMATURE", "EMPTY") and thing.override_library and thing.override_library.reference:
            for path in ("surefoot.mass",) if thing.pose else ("surefoot_push.frame", "surefoot_muscles.tone"):
                thing.override_library.reference.path_resolve(path)
            thing.override_library.operations_update()


_register_classes, _unregister_classes = bpy.utils.register_classes_factory(CLASSES)


def register() -> None:
    _register_classes()
    for name, group in ON_OBJECTS.items():
        setattr(bpy.types.Object, name, PointerProperty(name="Surefoot", type=group, override={"LIBRARY_OVERRIDABLE"}))
    collision = choice("Collision", "Whether characters collide with this object", items=COLLISION_ITEMS)
    setattr(bpy.types.Object, COLLISION, collision)
    bpy.app.handlers.save_pre.append(_keep_overridden_settings)


def unregister() -> None:
    bpy.app.handlers.save_pre.remove(_keep_overridden_settings)
    for name in (*ON_OBJECTS, COLLISION):
        delattr(bpy.types.Object, name)
    _unregister_classes()
