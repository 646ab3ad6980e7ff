"""What the overlays draw, and the way from a warning to its frame."""

import bpy
import numpy as np
import pytest
from support import jobs
from support.shell import heads, obedient_solver, walker
from surefoot.addon.bake.report import frame_in
from surefoot.addon.overlays import overlay_data, shapes
from surefoot.addon.read.rig import read_rig


@pytest.fixture
def rig(scene):
    """Baked, at ten times life size, with every overlay on."""
    rig = walker()
    rig.scale = (10, 10, 10)
    with obedient_solver():
        bpy.ops.surefoot.simulate()
    for name in ("ghost", "contacts", "centre_of_mass", "forces"):
        setattr(rig.surefoot, f"show_{name}", True)
    return rig


def drawn(rig, frame):
    """Colour -> segments."""
    bpy.context.scene.frame_set(frame)
    found = {}
    for segments, colour, _ in shapes.strokes(bpy.context.scene, rig):
        if len(segments):
            found.setdefault(colour, []).extend(segments)
    return {colour: np.array(segments) for colour, segments in found.items()}


def test_overlays_are_in_the_scenes_units_and_follow_the_frame_after_reopening(rig, tmp_path):
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "shot.blend"))
    rig = bpy.context.object
    metres, early, late = read_rig(bpy.context, rig).metres_per_unit, drawn(rig, 2), drawn(rig, 9)
    (hips,) = heads(rig, 9, [rig.surefoot.parts["pelvis"].guess])
    np.testing.assert_allclose(late[shapes.GHOST][0, 0], hips - [0, 0, jobs.LIFT / metres], atol=1e-3)
    np.testing.assert_allclose(late[shapes.PATH][-1].mean(axis=0), hips, atol=1e-3)
    np.testing.assert_allclose(late[shapes.FOOTPRINT][:, 0], np.eye(4, 3) / metres, atol=1e-4)
    np.testing.assert_allclose(early[shapes.FORCE][0, 0], np.ones(3) / metres, atol=1e-4)
    assert late.keys() - early.keys() == {shapes.FOOTPRINT}
    assert early.keys() - late.keys() == {shapes.CONTACT, shapes.FORCE}
    assert (len(late[shapes.ASSIST]), len(late[shapes.FALL])) == (4, 6)
    bpy.ops.surefoot.revert()
    assert not drawn(rig, 2)


def test_an_override_is_marked_on_its_part_over_its_frames(rig):
    bpy.ops.surefoot.add_contact(part="HAND_R", first_frame=5, last_frame=6, down=False)
    assert shapes.HELD_UP not in drawn(rig, 7)
    (hand,) = heads(rig, 6, [rig.surefoot.parts["hand.R"].guess])
    np.testing.assert_allclose(drawn(rig, 6)[shapes.HELD_UP].mean(axis=(0, 1)), hand, atol=1e-4)


@pytest.mark.filterwarnings("error")
def test_edited_overlay_data_never_breaks_the_drawing(rig):
    action, random = rig.animation_data.action, np.random.default_rng(0)
    sound = action[overlay_data.PROPERTY].to_dict()
    for name in sound:
        for value in (
            0,
            -1,
            1e30,
            float("inf"),
            "text",
            {},
            [],
            *(random.normal(size=size).tolist() for size in (1, 6, 84)),
        ):
            action[overlay_data.PROPERTY] = sound | {name: value}
            assert all(each.shape[1:] == (2, 3) and np.isfinite(each).all() for each in drawn(rig, 2).values())
    action[overlay_data.PROPERTY] = 5
    assert overlay_data.load(rig) is None


@pytest.mark.parametrize(
    ("warning", "frame"),
    [
        ('The hand of "Rig" hits "Key frame 3" at frame 40.', 40),
        ("'Door frame 2' changes scale from frame -7, but the rig's size is as on frame 1.", -7),
        ("Assisted on frames 12-20, 31", 12),
        ("'Nothing' has no faces.", None),
    ],
)
def test_a_warning_knows_its_frame(scene, warning, frame):
    assert frame_in(warning) == frame
    bpy.ops.surefoot.go_to_frame(frame=frame or 0)
    assert scene.frame_current == (frame or 0)
