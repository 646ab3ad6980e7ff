"""The sidebar's panels and the drawings in the viewport and the timeline."""

import bpy

from . import body_panels, list_panels, main_panel, overlays, setting_panels

CLASSES = (
    *(main_panel.ClipMenu, main_panel.MainPanel, setting_panels.CollisionPanel),
    *(setting_panels.OverlaysPanel, setting_panels.ScenePanel, list_panels.PushesPanel, setting_panels.MusclesPanel),
    *(list_panels.ContactsPanel, list_panels.GripsPanel, list_panels.ActionsPanel, setting_panels.CyclePanel),
    *(body_panels.BodyPanel, body_panels.MassesPanel, body_panels.BoneMapPanel),
    setting_panels.KeysPanel,
)
_register_classes, _unregister_classes = bpy.utils.register_classes_factory(CLASSES)


def register() -> None:
    _register_classes()
    overlays.register()


def unregister() -> None:
    overlays.unregister()
    _unregister_classes()
