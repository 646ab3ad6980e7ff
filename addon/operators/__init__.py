"""Everything under `bpy.ops.surefoot`."""

import bpy

from ..session import auto_update, run, worker_pool
from ..settings.declare import TRANSLATION_CONTEXT
from . import body, clips, collision, learned, muscles, presets, pushes, removal, rows, samples, simulate

CLASSES = (
    *(simulate.Simulate, simulate.AutoUpdate, simulate.Cancel, simulate.Revert, simulate.GoToFrame),
    *(body.DetectBones, body.PreviewBody, body.HideBody),
    *(body.SaveBoneMap, body.LoadBoneMap, body.ClearBoneMap),
    *(pushes.AddPush, pushes.SelectPush, pushes.RemovePush),
    *(muscles.AddMuscles, muscles.SetMuscles, muscles.SelectMuscles, muscles.RemoveMuscles),
    *(rows.AddContact, rows.RemoveContact, rows.AddGrip, rows.RemoveGrip, rows.AddCue, rows.RemoveCue),
    *(learned.SaveLearned, learned.LoadLearned, learned.ForgetLearned),
    *(clips.ChooseClip, presets.ApplyPreset, samples.OpenSample, removal.RemoveAllData),
    collision.SetCollision,
)
_STOPS = (auto_update.stop, run.stop)
_register_classes, _unregister_classes = bpy.utils.register_classes_factory(CLASSES)


def register() -> None:
    for operator in CLASSES:
        operator.bl_translation_context = TRANSLATION_CONTEXT
    _register_classes()
    bpy.app.handlers.load_pre.extend(_STOPS)


def unregister() -> None:
    for stop in _STOPS:
        stop()
        bpy.app.handlers.load_pre.remove(stop)
    worker_pool.close()
    _unregister_classes()
