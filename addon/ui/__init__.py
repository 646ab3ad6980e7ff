"""The sidebar's panels."""

import bpy

from . import body_panels, list_panels, main_panel, setting_panels

CLASSES = (
    *(main_panel.ClipMenu, main_panel.MainPanel, setting_panels.CollisionPanel),
    *(setting_panels.OverlaysPanel, setting_panels.ScenePanel, list_panels.PushesPanel, setting_panels.MusclesPanel),
    *(list_panels.ContactsPanel, list_panels.GripsPanel, list_panels.ActionsPanel, setting_panels.CyclePanel),
    *(body_panels.BodyPanel, body_panels.MassesPanel, body_panels.BoneMapPanel),
    setting_panels.KeysPanel,
)
register, unregister = bpy.utils.register_classes_factory(CLASSES)
