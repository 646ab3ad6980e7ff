"""A stored report, and the way from its messages to a frame and an object."""

import json

import bpy
import pytest
from support.shell import walker
from surefoot.addon.bake import report as reports
from surefoot.addon.session.selection import active_rig
from surefoot.solvers.job import Report
from surefoot.solvers.messages import message

pytestmark = pytest.mark.usefixtures("quick_solver")
BUMP = message("bump", "Door frame 2", 40, part="hand", character="Mannequin")
CHARACTERS = {"error_mm": 12.4, "strength": 1.26}


def simulated():
    bpy.ops.object.select_all(action="DESELECT")
    rig = walker()
    bpy.ops.surefoot.simulate()
    return rig


@pytest.fixture
def wall(scene):
    wall = bpy.data.objects.new(BUMP.subject, None)
    scene.collection.objects.link(wall)
    return wall


@pytest.fixture
def rig(wall):
    rig = simulated()
    reports.store_report(rig.animation_data.action, Report(figures=CHARACTERS).with_messages(BUMP))
    return rig


def edited(rig, **changes):
    action = rig.animation_data.action
    action[reports.PROPERTY] = json.dumps(json.loads(action[reports.PROPERTY]) | changes)
    return reports.active_report(rig)


def click(rig):
    ((_, frame, subject),) = reports.warning_lines(reports.active_report(rig))
    assert bpy.ops.surefoot.go_to_frame(frame=frame, subject=subject) == {"FINISHED"}
    assert bpy.context.scene.frame_current == 40
    assert active_rig(bpy.context) == rig


def test_a_report_comes_back_whole(rig):
    assert reports.active_report(rig) == Report(figures=CHARACTERS).with_messages(BUMP)
    lines = [text for _, text in reports.figure_lines(reports.active_report(rig))]
    assert lines == ["12 mm from the clip", "Strength: 1.3 x an athlete's"]


@pytest.mark.parametrize("junk", [None, 5, "text", [], [5], [{}], {"error_mm": "far"}, {"strength": 1e999}])
def test_warnings_outlive_missing_or_edited_messages_and_figures(rig, junk):
    report = edited(rig, messages=junk, figures=junk)
    assert reports.warning_lines(report) == [(BUMP.sentence, 40, "")]
    assert reports.figure_lines(report) == []


def test_a_kind_from_a_later_release_shows_its_warning(rig):
    later = {"kind": "trips", "subject": "Rug", "frames": [7, 9], "details": {}, "severity": 2}
    report = edited(rig, messages=[later], warnings=["It trips."])
    assert reports.warning_lines(report) == [("It trips.", 7, "Rug")]


def test_a_result_that_strays_is_no_plain_success():
    strays = message("strays_in_pose", "Rig", 12, 30, spans="frames 12 to 30", mm=140, advice="")
    assert reports.summary(Report().with_messages(BUMP)) == "Stayed up; no assist"
    assert reports.summary(Report().with_messages(BUMP, strays)) == "Stayed up, but strays at frame 12; no assist"


def test_a_click_selects_a_renamed_subject_and_keeps_the_report_among_two_rigs(rig, wall, scene):
    simulated()
    bpy.context.view_layer.objects.active = rig
    bpy.ops.object.mode_set(mode="POSE")
    wall.name = "Gate"
    scene.collection.objects.link(bpy.data.objects.new(BUMP.subject, None))
    click(rig)
    assert bpy.context.selected_objects == [wall]
    assert (bpy.context.view_layer.objects.active, rig.mode) == (wall, "OBJECT")


def test_another_character_is_selected_without_taking_the_panel(rig):
    other = simulated()
    bpy.context.view_layer.objects.active = rig
    bpy.ops.surefoot.go_to_frame(subject=other.name)
    assert (bpy.context.selected_objects, active_rig(bpy.context)) == ([other], rig)
    assert bpy.context.scene.frame_current == 1


def test_a_hidden_excluded_or_deleted_subject_still_gives_the_frame(rig, wall, scene):
    wall.hide_set(True)
    click(rig)
    assert wall.hide_get()
    assert bpy.context.view_layer.objects.active == wall
    bpy.context.view_layer.objects.active = rig
    shelf = bpy.data.collections.new("Shelf")
    scene.collection.children.link(shelf)
    shelf.objects.link(wall)
    scene.collection.objects.unlink(wall)
    bpy.context.view_layer.layer_collection.children["Shelf"].exclude = True
    scene.frame_set(1)
    click(rig)
    assert wall.users == 1
    bpy.data.objects.remove(wall)
    scene.frame_set(1)
    click(rig)
