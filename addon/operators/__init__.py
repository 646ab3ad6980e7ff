"""Everything under `bpy.ops.surefoot`."""

import bpy

from .. import run
from . import body, presets, pushes, samples, simulate

CLASSES = (
    *(simulate.Simulate, simulate.Cancel, simulate.Revert),
    *(body.DetectBones, body.PreviewBody, body.HideBody),
    *(presets.SaveBoneMap, presets.LoadBoneMap, presets.ClearBoneMap),
    *(pushes.AddPush, pushes.SelectPush, pushes.RemovePush),
    samples.OpenSample,
)
_register_classes, _unregister_classes = bpy.utils.register_classes_factory(CLASSES)


def register() -> None:
    _register_classes()
    bpy.app.handlers.load_pre.append(run.stop)


def unregister() -> None:
    run.stop()
    bpy.app.handlers.load_pre.remove(run.stop)
    _unregister_classes()
