"""Auto Update, with the stand-in solver."""

import bpy
import pytest
from support import jobs
from support.shell import cube, heads, settle, until, walker
from surefoot.addon.animation.curves import action_curves
from surefoot.addon.bake.revert import is_baked
from surefoot.addon.session import auto_update, worker_client
from surefoot.addon.session.auto_update import tick
from surefoot.addon.session.run import Run
from surefoot.sample_scenes.mannequin import add_action

ops = bpy.ops.surefoot

pytestmark = pytest.mark.usefixtures("quick_solver")


@pytest.fixture
def submitted(scene, monkeypatch):
    """The jobs since Auto Update, switched on for a walker beside a 'Ramp', first settled."""
    monkeypatch.setattr(auto_update, "QUIET", 0.0)
    monkeypatch.setattr(worker_client, "CANCEL_LIMIT", 60.0)
    sent, submit = [], worker_client.Worker.submit
    monkeypatch.setattr(worker_client.Worker, "submit", lambda worker, job: sent.append(job) or submit(worker, job))
    walker(0.2)
    cube("Ramp", (5, 0, 0))
    ops.auto_update()
    settle()
    assert is_baked(bpy.context.object)
    sent.clear()
    yield sent
    auto_update.stop()


def move_ramp(x):
    bpy.data.objects["Ramp"].location.x = x


def test_moving_scenery_simulates_once_without_reading_the_rig_again(submitted):
    for x in (3, 4):
        move_ramp(x)
        settle()
        settle()
    assert [job.colliders[0].vertices[:, 0].mean() for job in submitted] == pytest.approx([3, 4])
    assert submitted[0].performers[0].matrices is submitted[1].performers[0].matrices


@pytest.mark.parametrize(
    "edit",
    [
        lambda rig: setattr(rig.surefoot, "mass", 50),
        lambda rig: setattr(rig.surefoot, "reduce_keys", True),
        lambda rig: setattr(rig.surefoot, "after_fall", "GET_UP"),
        lambda rig: setattr(rig, "location", (0, 1, 0)),
        lambda rig: setattr(bpy.context.scene, "gravity", (0, 0, -2)),
        lambda rig: bpy.data.objects["Ramp"].hide_set(True),
        lambda rig: bpy.data.objects.remove(bpy.data.objects["Ramp"]),
        lambda rig: setattr(bpy.data.objects["Ramp"], "surefoot_collision", "IGNORE"),
        lambda rig: ops.add_push(frame=2),
        lambda rig: ops.choose_clip(action=bpy.data.actions["Walk"].copy().name),
        lambda rig: ops.set_muscles(frame=2, strength=0.5),
    ],
)
def test_every_kind_of_edit_counts(submitted, edit):
    edit(bpy.context.object)
    settle()
    assert len(submitted) == 1


def test_the_get_up_action_and_its_keys_count_only_while_it_is_used(submitted):
    rig = bpy.context.object
    rig.surefoot.get_up_action = action = add_action(rig, "jump")
    settle()
    assert not submitted
    rig.surefoot.after_fall = "GET_UP"
    settle()
    next(curve for curve in action_curves(action) if "location" in curve.data_path).keyframe_points[3].co.y += 0.1
    action.update_tag()
    settle()
    rig.surefoot.get_up_action = None
    settle()
    assert [job.performers[0].get_up is not None for job in submitted] == [True, True, False]


def test_playback_selection_and_the_like_start_nothing(submitted, scene):
    for frame in range(5):
        scene.frame_set(frame)
        settle()
    bpy.data.objects["Ramp"].select_set(True)
    bpy.context.object.surefoot.show_ghost = True
    scene.collection.objects.link(bpy.data.objects.new("Note", None))
    move_ramp(5)
    settle()
    assert not submitted


def test_an_edit_that_is_evaluated_along_with_a_frame_counts(submitted, scene):
    scene.frame_set(2)
    move_ramp(3)
    scene.frame_set(3)
    settle()
    assert [job.colliders[0].vertices[:, 0].mean() for job in submitted] == pytest.approx([3])


def test_a_baked_prop_can_be_moved(submitted, scene):
    rig, crate = bpy.context.object, cube("Crate")
    with bpy.context.temp_override(object=crate, active_object=crate):
        bpy.ops.rigidbody.object_add()
    settle()
    crate.location.y = 2
    settle()
    scene.frame_set(4)
    settle()
    assert [job.colliders[0].vertices[:, 1].mean() for job in submitted] == pytest.approx([5, 2])
    assert crate.location[:] == pytest.approx((5, 2, 1 + jobs.LIFT))
    assert is_baked(rig)


def test_playback_does_not_hold_up_a_bake(submitted, scene, monkeypatch):
    move_ramp(3)
    with monkeypatch.context() as held:  # or the stand-in could answer within the tick that asks it
        held.setattr(Run, "poll", lambda run: None)
        until(lambda: tick() and Run.current)
    until(lambda: scene.frame_set(scene.frame_current % 5 + 1) or (tick() and not Run.current))
    assert len(submitted) == 1


def test_the_newest_edit_wins_and_a_refusal_waits_for_the_next(submitted):
    rig = bpy.context.object
    source = heads(rig, 1)
    rig.name, rig.surefoot.mass = "work", 50
    until(lambda: tick() and Run.current)
    endless = Run.current.worker
    assert ops.add_push.poll()
    rig.name, rig.surefoot.mass = "refuse", 60
    settle()
    assert endless.is_ready
    assert "do otherwise" in Run.refusal
    rig.name, rig.location.z = "Rig", jobs.LIFT
    settle()
    assert (len(submitted), Run.refusal) == (3, "")
    assert (heads(rig, 1) - source)[-1] == pytest.approx([0, 0, jobs.LIFT], abs=1e-4)


def test_undo_and_redo_bring_back_each_bake_and_are_left_alone(submitted):
    def seen():
        settle()
        return bpy.data.objects["Ramp"].location.x, bpy.data.objects["Mannequin"].animation_data.action["surefoot_job"]

    bpy.ops.ed.undo_push(message="Start")
    first = seen()
    move_ramp(3)
    bpy.ops.ed.undo_push(message="Move")
    second = seen()
    assert second[1] != first[1]
    for step, expected in (("undo", (3, first[1])), ("undo", first), ("redo", (3, first[1])), ("redo", second)):
        getattr(bpy.ops.ed, step)()
        assert seen() == expected
    assert len(submitted) == 1
    move_ramp(4)
    assert seen()[1] not in (first[1], second[1])


@pytest.mark.parametrize(
    "ending",
    [
        ops.revert,
        lambda: ops.auto_update(enable=False),
        lambda: bpy.data.objects.remove(bpy.context.object),
        lambda: bpy.ops.wm.read_homefile(use_empty=True),
    ],
)
def test_it_switches_off_and_leaves_no_handler(submitted, ending):
    ending()
    assert tick() is None
    assert not bpy.app.handlers.depsgraph_update_post
    assert not bpy.app.handlers.undo_post
    assert not bpy.app.handlers.frame_change_post
