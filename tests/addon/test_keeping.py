"""Whatever the animator does after a bake, nothing that they made is lost or changed."""

import random

import bpy
import numpy as np
import pytest
from support.baking import curves, key_values, reloaded, whole_pose
from support.control_rigs import edit_bones
from support.edits import NOD, kinds, new_action, push_down
from support.jobs import LIFT
from support.shell import heads, refusal, settle, walker
from surefoot.addon.animation.bone_graph import bones_in
from surefoot.addon.animation.curves import action_curves, key_points
from surefoot.addon.bake.revert import is_baked
from surefoot.addon.bake.snapshot import assign

pytestmark = pytest.mark.usefixtures("quick_solver")
ops = bpy.ops.surefoot
FRAMES = (1, 3, 6)


@pytest.fixture
def rig(scene):
    return walker(0.2)


def content(action):
    """Whatever the bones are called."""
    return action.name, tuple(
        (key_points(each).tobytes(), each.mute, len(each.modifiers)) for each in action_curves(action)
    )


def saved():
    return {content(action) for action in bpy.data.actions if action.users}


def add_bone(bones, name="Sword"):
    bone = bones.new(name)
    bone.tail, bone.parent = (0, 0, 0.1), bones[0]


def swap_names(rig, one, other):
    bones = rig.data.bones
    bones[one].name = "spare"
    bones[other].name = one
    bones["spare"].name = other


def first_curve(rig):
    return next(iter(curves(rig).values()))


TOUCHES = {
    "key": lambda rig: key_values(rig, NOD, (3, (0.9, 0.3, 0, 0))),
    "handle": lambda rig: setattr(first_curve(rig).keyframe_points[0], "interpolation", "BOUNCE"),
    "modifier": lambda rig: first_curve(rig).modifiers.new("NOISE"),
    "mute": lambda rig: setattr(first_curve(rig), "mute", True),
    "marker": lambda rig: rig.animation_data.action.pose_markers.new("Hit"),
    "property": lambda rig: rig.animation_data.action.__setitem__("note", "approved"),
    "name": lambda rig: setattr(rig.animation_data.action, "name", "Approved"),
    "duplicate": lambda rig: assign(rig, rig.animation_data.action.copy(), None),
    "released": lambda rig: rig.animation_data.action["surefoot_source"].pop("fingerprint"),
    "another action": new_action,
}


def auto_update(_):
    bpy.context.object.surefoot.mass += 1
    ops.auto_update()
    settle()
    ops.auto_update(enable=False)


STEPS = {
    "revert": lambda source: ops.revert(),
    "simulate": lambda source: ops.simulate(),
    "choose": lambda source: ops.choose_clip(action=source),
    "auto update": auto_update,
    "remove": lambda source: ops.remove_all_data(keep_bakes=False),
}


@pytest.mark.parametrize(
    ("touch", "step"),
    [*((touch, "revert") for touch in TOUCHES), *((t, s) for t in ("key", "duplicate") for s in STEPS)],
)
def test_a_bake_that_was_touched_is_kept(rig, touch, step):
    source = rig.animation_data.action.name
    ops.simulate()
    TOUCHES[touch](rig)
    mine = content(rig.animation_data.action)
    STEPS[step](source)
    assert {mine, content(bpy.data.actions[source])} <= saved()
    assert rig.animation_data.action.name != mine[0]
    if step in ("simulate", "auto update"):
        assert kinds(rig) == ["bake_kept"]


def test_an_untouched_bake_goes_even_after_a_look_and_a_reload(rig, tmp_path):
    before = saved()
    ops.simulate()
    name, first_curve(rig).keyframe_points[0].select_control_point = rig.animation_data.action.name, False
    (rig,) = reloaded(tmp_path / "shot.blend", rig.name)
    ops.simulate()
    assert (rig.animation_data.action.name, kinds(rig), len(bpy.data.actions)) == (name, [], 2)
    ops.revert()
    assert (saved(), len(bpy.data.actions)) == (before, 1)
    assert not any(bone.is_property_set("surefoot_id") for bone in rig.data.bones)


@pytest.mark.parametrize("step", ["revert", "simulate"])
def test_a_bake_whose_source_was_deleted_is_all_that_is_left(rig, tmp_path, step):
    source = rig.animation_data.action
    ops.simulate()
    bpy.data.actions.remove(source)
    (rig,) = reloaded(tmp_path / "shot.blend", rig.name)
    mine, place = content(rig.animation_data.action), heads(rig, 3, ["hips"])
    STEPS[step](None)
    assert mine in saved()
    np.testing.assert_allclose(heads(rig, 3, ["hips"]) - place, [[0, 0, LIFT * (step == "simulate")]], atol=1e-4)


def test_the_only_animation_of_a_rig_outlasts_revert(rig):
    rig.animation_data_clear()
    rig.surefoot.method = "RAGDOLL"
    ops.simulate()
    only = content(rig.animation_data.action)
    ops.revert()
    assert only in saved() and not is_baked(rig)


def test_a_pose_without_keys_outlasts_revert(rig):
    edit_bones(rig, add_bone)
    ops.simulate()
    rig.pose.bones["Sword"].location.x = 0.5
    ops.revert()
    assert rig.pose.bones["Sword"].location.x == 0.5


def test_an_action_outlasts_its_row_in_the_list(rig):
    other = rig.animation_data.action.copy()
    ops.add_cue(action=other.name, frame=4)
    ops.remove_cue(index=0)
    assert other.users


def test_removing_all_data_orphans_no_action(rig):
    ops.add_cue(action=rig.animation_data.action.copy().name, frame=4)
    ops.simulate()
    TOUCHES["key"](rig)
    new_action(rig)
    before = saved()
    ops.remove_all_data()
    assert saved() == before


def rename(rig, old, new):
    rig.data.bones[old].name = new


def duplicate_and_rename(rig):
    def duplicate(bones):
        for bone in bones:
            bone.select = bone.select_head = bone.select_tail = bone.name == "head"
        bpy.ops.armature.duplicate()

    edit_bones(rig, duplicate)
    rename(rig, "head", "skull")


def take_a_removed_name(rig):
    edit_bones(rig, lambda bones: bones.remove(bones["hand.L"]))
    rename(rig, "hand.R", "hand.L")


BONE_EDITS = {
    "swapped": (lambda rig: swap_names(rig, "thigh.L", "thigh.R"), {"thigh.L": "thigh.R", "thigh.R": "thigh.L"}),
    "renamed and added": (lambda rig: (rename(rig, "shin.L", "Leg"), edit_bones(rig, add_bone)), {"shin.L": "Leg"}),
    "replaced": (lambda rig: edit_bones(rig, lambda bones: (bones.remove(bones["hand.L"]), add_bone(bones))), {}),
    "renamed in Edit Mode": (
        lambda rig: edit_bones(rig, lambda bones: setattr(bones["shin.L"], "name", "Leg")),
        {"shin.L": "Leg"},
    ),
    "duplicated": (duplicate_and_rename, {"head": "skull"}),
    "a removed name": (take_a_removed_name, {"hand.R": "hand.L", "hand.L": "hand.L (removed)"}),
}


def keyed_bones(action):
    return [name for curve in action_curves(action) for name in bones_in(curve.data_path)]


@pytest.mark.parametrize("edit", BONE_EDITS)
def test_the_source_follows_exactly_the_bones_that_were_renamed(rig, tmp_path, edit):
    change, renames = BONE_EDITS[edit]
    before = keyed_bones(rig.animation_data.action)
    assert renames.keys() <= set(before)
    ops.simulate()
    change(rig)
    (rig,) = reloaded(tmp_path / "shot.blend", rig.name)
    ops.revert()
    assert keyed_bones(rig.animation_data.action) == [renames.get(name, name) for name in before]


def test_a_swap_is_followed_once_for_two_rigs_with_one_armature(rig):
    pose = whole_pose(rig, FRAMES)
    ops.simulate()
    bpy.ops.object.duplicate(linked=True)
    twin = bpy.context.object
    ops.simulate()
    swap_names(rig, "thigh.L", "thigh.R")
    rig.select_set(True)
    ops.revert()
    swap_names(rig, "thigh.L", "thigh.R")
    for each in (rig, twin):
        np.testing.assert_allclose(whole_pose(each, FRAMES), pose, atol=1e-6)


def test_a_source_that_another_armature_needs_keeps_its_names(rig):
    source, pose = rig.animation_data.action, heads(rig, 3)
    before = keyed_bones(source)
    ops.simulate()
    bpy.ops.object.duplicate()
    twin = bpy.context.object
    rename(twin, "shin.L", "Leg")
    ops.revert()
    assert keyed_bones(source) == before
    np.testing.assert_allclose(heads(twin, 3), pose, atol=1e-6)


def test_a_released_bake_has_its_renames_followed_once_it_has_been_opened(rig, tmp_path):
    pose = heads(rig, 3)
    ops.simulate()
    for name in ("keyed", "bones", "paths", "name", "fingerprint", "curves", "nla_off"):
        del rig.animation_data.action["surefoot_source"][name]
    for bone in rig.data.bones:
        bone.property_unset("surefoot_id")
    (rig,) = reloaded(tmp_path / "shot.blend", rig.name)
    rename(rig, "shin.L", "Leg")
    ops.revert()
    np.testing.assert_allclose(heads(rig, 3), pose, atol=1e-6)


@pytest.mark.parametrize("edit", ["layer", "layer pushed down", "slid"])
def test_a_bake_in_an_nla_edit_is_simulated_as_it_plays(rig, edit):
    ops.simulate()
    strip, rig.surefoot.frame_range = push_down(rig), "SCENE"
    if edit == "slid":
        strip.frame_start_ui += 2
    else:
        rig.animation_data.action_blend_type = "COMBINE"
        new_action(rig)
    if edit == "layer pushed down":
        push_down(rig).blend_type = "COMBINE"
    before, mine = whole_pose(rig, FRAMES), saved()
    for _ in range(2):
        ops.simulate()
        np.testing.assert_allclose(whole_pose(rig, FRAMES)[..., 2, 3], before[..., 2, 3] + LIFT, atol=1e-4)
    ops.revert()
    np.testing.assert_allclose(whole_pose(rig, FRAMES), before, atol=1e-6)
    assert saved() == mine


def tweak(rig):
    strip, animation = push_down(rig), rig.animation_data
    animation.nla_tracks.active, strip.select, animation.use_nla = animation.nla_tracks[-1], True, True
    animation.use_tweak_mode = True


@pytest.mark.parametrize("operator", ["simulate", "revert", "preview_body"])
def test_tweak_mode_on_a_bake_is_refused(rig, operator):
    ops.simulate()
    tweak(rig)
    assert "press Tab" in refusal(getattr(ops, operator))


class Shot:
    """An animator who does things at random, and notes what is theirs."""

    def __init__(self, seed, folder):
        self.dice, self.folder, self.bakes, self.history = random.Random(seed), folder, set(), []
        for number, bone in enumerate(self.rig.data.bones):
            bone["tag"] = number
        self.source = self.rig.animation_data.action.name
        self.first_tags = self.tags()

    @property
    def rig(self):
        return bpy.data.objects["Mannequin"]

    def tags(self):
        """The bone that each curve of the first action moves, but for the scale curves that edits put among them."""
        bones, source = self.rig.data.bones, bpy.data.actions.get(self.source)
        paths = [each.data_path for each in action_curves(source) if "scale" not in each.data_path] if source else []
        return [bones[name].get("tag") if name in bones else None for path in paths for name in bones_in(path)]

    def press(self, operator, **arguments):
        mine, tags, had_keys = saved() - self.bakes, self.tags(), bool(saved())
        try:
            operator(**arguments)
        except RuntimeError as error:
            assert "Traceback" not in str(error) and "console" not in str(error)
            return False
        finally:
            assert mine <= saved() and bool(saved()) >= had_keys
            assert all(
                now in (was, first, None) for now, was, first in zip(self.tags(), tags, self.first_tags, strict=False)
            )
        return True

    def simulate(self):
        if self.press(ops.simulate):
            self.bakes.add(content(self.rig.animation_data.action))

    def edit(self):
        rig, dice = self.rig, self.dice
        animation, names = rig.animation_data_create(), [bone.name for bone in rig.data.bones]
        animation.use_tweak_mode = False
        edits = [
            lambda: setattr(animation, "action", None),
            lambda: bpy.data.actions and assign(rig, dice.choice(bpy.data.actions[:]), None),
            lambda: rename(rig, dice.choice(names), f"Bone {dice.random()}"),
            lambda: swap_names(rig, *dice.sample(names, 2)),
            lambda: edit_bones(rig, add_bone),
            lambda: edit_bones(rig, lambda bones: bones.remove(dice.choice([b for b in bones if not b.children]))),
            lambda: rig.pose.bones[0].keyframe_insert("scale", frame=dice.uniform(1, 7)),
        ]
        if animation.action and curves(rig):
            edits += [lambda: push_down(rig), lambda: tweak(rig), lambda: first_curve(rig).modifiers.new("LIMITS")]
            edits += [lambda: assign(rig, animation.action.copy(), None)]
            edits += [lambda: setattr(animation.action, "name", f"Take {dice.random()}")] * 2
        dice.choice(edits)()

    def undo(self):
        """Of one press."""
        bpy.ops.ed.undo_push(message="Before")
        before = saved(), getattr(getattr(self.rig.animation_data, "action", None), "name", None)
        self.dice.choice([self.simulate, lambda: self.press(ops.revert)])()
        bpy.ops.ed.undo_push(message="After")
        bpy.ops.ed.undo()
        assert before == (saved(), getattr(getattr(self.rig.animation_data, "action", None), "name", None))

    def play(self, count):
        steps = [self.simulate] * 5 + [self.edit] * 8 + [self.undo] * 2 + [lambda: self.press(ops.revert)] * 3
        steps.append(lambda: self.press(ops.choose_clip, action=self.source))
        steps.append(lambda: self.press(ops.remove_all_data, keep_bakes=self.dice.random() < 0.5))
        steps.append(lambda: reloaded(self.folder / "shot.blend"))
        for _ in range(count):
            self.dice.choice(steps)()


@pytest.mark.parametrize("seed", range(8))
def test_random_edits_presses_and_undos_lose_nothing(rig, tmp_path, seed):
    shot = Shot(seed, tmp_path)
    shot.simulate()
    shot.play(40)
    assert shot.bakes
