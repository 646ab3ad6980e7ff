"""Works the panel in a real Blender window, with real clicks and keys, and takes the manual's screenshots.

    BLENDER_USER_RESOURCES=$(mktemp -d) blender --factory-startup --python tools/window_test.py -- ZIP FOLDER

It needs X11 and xdotool. On a virtual screen of 1400 x 900 nothing else can get in its way. It is a single file so
that it can be copied to wherever Blender is. The exit status is 1 if a check failed or anything raised an error.
"""

import contextlib
import ctypes
import importlib
import io
import os
import subprocess
import sys
import time
import traceback
from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any

import bpy
import numpy as np

PACKAGE = "bl_ext.user_default.surefoot"
PATIENCE = 180  # [s]
# Buttons, as the share of the sidebar's width and [px] from its top. Blender does not tell where it draws them.
SIMULATE, AUTO_UPDATE, VERDICT, FIRST_WARNING = (0.45, 76), (0.25, 107), (0.3, 128), (0.3, 237)

Steps = Generator[float, None, None]  # each is the seconds for which Blender is left to itself


class XImage(ctypes.Structure):
    _fields_ = (
        ("size", ctypes.c_int * 4),
        ("data", ctypes.c_void_p),
        ("layout", ctypes.c_int * 5),
        ("pitch", ctypes.c_int),
    )


def screen_pixels(left: int, top: int, width: int, height: int) -> np.ndarray:
    """(height, width, 3) RGB, from Xlib: Blender's own screenshot is black on a virtual screen."""
    xlib = ctypes.CDLL("libX11.so.6")
    xlib.XOpenDisplay.restype, xlib.XDefaultRootWindow.restype = ctypes.c_void_p, ctypes.c_ulong
    xlib.XGetImage.restype = ctypes.POINTER(XImage)
    display = ctypes.c_void_p(xlib.XOpenDisplay(None))
    root, all_planes, z_pixmap = ctypes.c_ulong(xlib.XDefaultRootWindow(display)), ctypes.c_ulong(0xFFFFFF), 2
    image = xlib.XGetImage(display, root, left, top, width, height, all_planes, z_pixmap).contents
    rows = np.frombuffer(ctypes.string_at(image.data, image.pitch * height), np.uint8).reshape(height, -1, 4)
    xlib.XCloseDisplay(display)
    return rows[:, :width, 2::-1]


def xdotool(*words: object) -> str:
    return subprocess.run(["xdotool", *map(str, words)], check=True, capture_output=True, text=True).stdout


def window() -> bpy.types.Window:
    return bpy.context.window_manager.windows[0]


def viewport() -> bpy.types.Area:
    return next(area for area in window().screen.areas if area.type == "VIEW_3D")


def region(kind: str) -> bpy.types.Region:
    return next(each for each in viewport().regions if each.type == kind)


def in_viewport() -> Any:
    return bpy.context.temp_override(window=window(), area=viewport(), region=region("WINDOW"))


def corner(part: bpy.types.Region | bpy.types.Area) -> tuple[int, int]:
    """Its top left on the screen. Blender counts from the bottom."""
    screen_height = int(xdotool("getdisplaygeometry").split()[1])
    return window().x + part.x, screen_height - (window().y + part.y + part.height)


def screenshot(path: Path, part: bpy.types.Region | bpy.types.Area, height: int | None = None) -> None:
    pixels = screen_pixels(*corner(part), part.width, min(height or part.height, part.height))
    image = bpy.data.images.new(path.stem, *pixels.shape[1::-1])
    coarse = pixels[::-1] // 4 * 4 + 2  # takes out the viewport's dither, which does not compress
    image.pixels.foreach_set(np.dstack([coarse / 255, np.ones(pixels.shape[:2])]).astype(np.float32).ravel())
    image.file_format = "PNG"
    image.save(filepath=str(path))
    bpy.data.images.remove(image)


def point(kind: str, across: float, down: int) -> Steps:
    left, top = corner(region(kind))
    for nudge in (0, 1):
        xdotool(
            "mousemove",
            left + round(across * region(kind).width) + nudge,
            top + round(down * bpy.context.preferences.system.ui_scale),
        )
        yield 0.4


def click(button: tuple[float, int]) -> Steps:
    yield from point("UI", *button)
    xdotool("click", 1)


def press(*keys: str) -> Steps:
    yield from point("WINDOW", 0.2, 200)
    xdotool("key", "--delay", 100, *keys)
    yield 0.5


def until(what: str, condition: Callable[[], object]) -> Steps:
    start = time.monotonic()
    while not condition():
        if time.monotonic() - start > PATIENCE:
            raise AssertionError(f"never happened: {what}")
        yield 0.1
    print(f"ok: {what} ({time.monotonic() - start:.1f} s)", flush=True)


def rig() -> bpy.types.Object:
    return next(thing for thing in window().scene.objects if thing.type == "ARMATURE")


def ramp() -> bpy.types.Object:
    return window().scene.objects["Ramp"]


def bake() -> str | None:
    """What the bake that is playing was made from."""
    return rig().animation_data.action.get("surefoot_job")


def module(name: str) -> Any:
    return importlib.import_module(f"{PACKAGE}.addon.{name}")


def running() -> Any:
    return module("session.run").Run.current


def early_keys() -> list[float]:
    """The bake on a frame well before the ramp."""
    return [curve.evaluate(20) for curve in module("animation.curves").curves_of(rig().animation_data)]


def select(thing: bpy.types.Object) -> None:
    for other in window().scene.objects:
        other.select_set(other == thing)
    window().view_layer.objects.active = thing
    with in_viewport():
        bpy.ops.ed.undo_push(message="Select")


def set_up(archive: str) -> Steps:
    bpy.ops.extensions.package_install_files(filepath=archive, repo="user_default", enable_on_install=True)
    yield from press("Escape")  # the splash screen
    viewport().spaces[0].show_region_ui, viewport().spaces[0].show_region_toolbar = True, False
    yield 1.5
    region("UI").active_panel_category = "Surefoot"
    with in_viewport():
        bpy.ops.surefoot.open_sample(sample="ramp")
        rig().surefoot.frame_range, window().scene.frame_end = "SCENE", 100
        viewport().spaces[0].overlay.show_extras = viewport().spaces[0].overlay.show_cursor = False
        view = viewport().spaces[0].region_3d
        view.view_location, view.view_distance = (2.6, 0, 0.9), 5.0
        bpy.ops.ed.undo_push(message="Sample")
    yield 1.5


def cancel_and_simulate(folder: Path) -> Steps:
    yield from click(SIMULATE)
    yield from until("a click on Simulate starts the solver", running)
    worker = running().worker
    yield from until("it gets to work", lambda: worker.stage == "Simulating")
    xdotool("key", "Escape")
    yield from until("Esc ends the run", lambda: not running())
    yield from until("the solver stops, and stays", lambda: worker.is_ready)
    assert not bake(), "a cancelled run was baked"
    yield from click(SIMULATE)
    yield from until("Simulate bakes", bake)
    for overlay in ("ghost", "centre_of_mass", "forces", "contacts"):
        setattr(rig().surefoot, f"show_{overlay}", True)
    window().scene.frame_set(64)
    yield from point("WINDOW", 0.05, 400)
    yield 1.5
    screenshot(folder / "panel.png", region("UI"), 690)
    screenshot(folder / "overlays.png", viewport(), 690)


def move_the_ramp_and_undo() -> Steps:
    first = bake()
    select(ramp())
    yield from click(AUTO_UPDATE)
    yield 1.5
    assert not running(), "Auto Update repeated a bake that was up to date"
    yield from press("g", "x", "1", "Return")
    yield from until("moving the ramp starts a run", running)
    yield from press("space")
    yield from until("playback runs meanwhile", lambda: window().screen.is_animation_playing)
    yield from until("the result follows the ramp", lambda: bake() != first and not running())
    assert window().screen.is_animation_playing, "the bake stopped playback"
    second = bake()
    yield from press("space", "ctrl+z", "ctrl+z")
    yield from until("undo takes back both", lambda: bake() == first and ramp().location.x == 0)
    yield 1.5
    assert not running(), "Auto Update answered an undo"
    yield from press("ctrl+shift+z", "ctrl+shift+z")
    yield from until("redo brings both again", lambda: bake() == second and ramp().location.x == 1)


def edit_again_meanwhile() -> Steps:
    yield from press("g", "x", "1", "period", "5", "Return")
    yield from until("the ramp is moved towards the end", running)
    yield from until("the result follows", lambda: not running())
    before, kept = bake(), early_keys()
    chosen = rig().surefoot
    chosen.method = "MOMENTUM"  # A slow one, so that the run is still under way when the next edit counts.
    yield from until("a setting starts a run", lambda: running() and running().share >= 0.1)
    worker = running().worker
    chosen.method, ramp().location.x = "AUTO", 2.0
    yield from until("the newer edit is baked", lambda: bake() != before and not running())
    assert worker.is_ready, "the superseded run cost the worker"
    assert early_keys() == kept, "the newer edit did not resume"


def move_a_baked_prop() -> Steps:
    with in_viewport():
        window().scene.frame_end = 20
        window().scene.frame_set(1)
        bpy.ops.mesh.primitive_cube_add(size=0.4, location=(0, 2, 0.2))
        bpy.ops.rigidbody.object_add()
    crate = window().view_layer.objects.active
    yield from until("a new prop is baked", lambda: crate.animation_data and not running())
    before = bake()
    yield from press("g", "x", "1", "Return")
    yield from until("moving it simulates again", lambda: bake() != before and not running())
    window().scene.frame_set(15)
    assert abs(crate.matrix_world.translation.x - 1) < 0.01, "the prop went back to its old place"
    yield from click(AUTO_UPDATE)
    yield 1.0


def follow_a_report(folder: Path) -> Steps:
    """With two simulated rigs, only the click tells the panel whose report to keep."""
    with in_viewport():
        bpy.ops.surefoot.open_sample(sample="flat")
        walker, scene = rig(), window().scene
        walker.surefoot.frame_range, scene.frame_end = "SCENE", 50
        bystander = walker.copy()
        scene.collection.objects.link(bystander)
        bystander.location.y = 3
        select(bystander)
        bpy.ops.surefoot.simulate()
        bpy.ops.mesh.primitive_cube_add(location=(2.7, 0, 1))
        wall = window().view_layer.objects.active
        select(walker)
        bpy.ops.surefoot.simulate()
        bpy.ops.object.mode_set(mode="POSE")
    (stop,) = module("bake.report").active_report(walker).messages
    wall.name = "Renamed"
    for step in ("renamed", "hidden", "deleted"):
        scene.frame_set(1)
        yield 1.0
        yield from click(FIRST_WARNING)
        yield from until(f"a click on a {step} wall goes to its frame", lambda: scene.frame_current == stop.frames[0])
        yield 1.0
        screenshot(folder / f"{step}.png", viewport())
        with in_viewport():
            assert module("session.selection").active_rig(bpy.context) == walker, "the panel lost its report"
        if step == "renamed":
            assert wall.select_get(), "the click did not select the wall"
            wall.hide_set(True)
        elif step == "hidden":
            assert window().view_layer.objects.active == wall, "the click did not make the wall active"
            bpy.data.objects.remove(wall)
        select(walker)
    scene.frame_set(1)
    yield from click(VERDICT)
    yield from until("a click on the verdict goes to where it strays", lambda: scene.frame_current == stop.frames[0])


def work_in_another_language(folder: Path) -> Steps:
    view = bpy.context.preferences.view
    view.language, view.use_translate_interface, view.use_translate_new_dataname = "de_DE", True, True
    assert bpy.app.translations.pgettext_iface("Cancel") != "Cancel", "this Blender has no translations"
    with in_viewport():
        bpy.ops.surefoot.open_sample(sample="flat")
        rig().surefoot.frame_range, window().scene.frame_end = "SCENE", 20
        bpy.ops.surefoot.add_push(frame=150)  # outside the range, which gives a warning with a frame in it
    yield 1.0
    yield from click(SIMULATE)
    yield from until("Simulate bakes in German", bake)
    yield 1.0
    yield from click(FIRST_WARNING)
    yield from until("a click on a warning goes to its frame", lambda: window().scene.frame_current == 150)
    assert window().view_layer.objects.active.surefoot_push.is_push, "the click did not select the push"
    yield 1.0
    screenshot(folder / "german.png", viewport())
    revert = bpy.ops.surefoot.revert.get_rna_type()
    assert bpy.app.translations.pgettext_iface(revert.name, revert.translation_context) == "Revert"


def draw_every_panel(folder: Path) -> Steps:
    """Still in German. An error in a panel is only printed, and `main` listens for that."""
    with in_viewport():
        bpy.ops.surefoot.set_muscles(frame=1, strength=0.7)
        rig().surefoot.parts["head"].guess = "Head"  # a bone's name that Blender could translate
        bpy.ops.surefoot.add_contact(first_frame=5)
        bpy.ops.surefoot.add_grip(first_frame=10)
        bpy.ops.surefoot.add_cue(action=bpy.data.actions[0].name, frame=40)
    twins = []
    # A script cannot unfold a panel, so each gets a twin on another tab.
    for panel in module("ui.base").FoldedPanel.__subclasses__():
        looks = {"bl_idname": f"{panel.bl_idname}_open", "bl_options": set(), "bl_parent_id": "", "bl_category": "Open"}
        drawn = {"bl_label": panel.bl_label, "draw_rig": panel.draw_rig}
        twins.append(type(looks["bl_idname"], panel.__bases__, looks | drawn))
        bpy.utils.register_class(twins[-1])
    for method in rig().surefoot.bl_rna.properties["method"].enum_items:
        rig().surefoot.method = method.identifier
        viewport().tag_redraw()
        yield 0.3
    region("UI").active_panel_category = "Open"
    viewport().tag_redraw()
    yield from point("UI", 0.02, 400)
    for page in range(3):
        yield 2.0
        screenshot(folder / f"unfolded_{page}.png", region("UI"))
        xdotool("key", "Page_Down")
    for twin in twins:
        bpy.utils.unregister_class(twin)


def disable_meanwhile() -> Steps:
    with in_viewport():
        bpy.ops.surefoot.open_sample(sample="stairs")
        bpy.ops.surefoot.simulate("INVOKE_DEFAULT")
    worker = running().worker
    yield from until("a run is under way", lambda: worker.stage == "Simulating")
    bpy.ops.preferences.addon_disable(module=PACKAGE)
    yield 1.5
    assert worker.process.poll() is not None, "the solver outlived the add-on"
    assert not bake(), "the run outlived the add-on"
    bpy.ops.preferences.addon_enable(module=PACKAGE)
    with in_viewport():
        bpy.ops.surefoot.open_sample(sample="jump")
        bpy.ops.surefoot.auto_update()
    yield from until("enabled again, it works", bake)


def guarded(part: Steps, folder: Path) -> Steps:
    """A part that fails does not keep the next from being tried."""
    try:
        yield from part
    except Exception:
        traceback.print_exc()
        with contextlib.suppress(Exception):
            screenshot(folder / f"failed_{part.__name__}.png", viewport())


class Echo(io.StringIO):
    def write(self, text: str) -> int:
        sys.__stderr__.write(text)
        return super().write(text)


def main() -> None:
    archive, folder = sys.argv[sys.argv.index("--") + 1], Path(sys.argv[-1])
    folder.mkdir(parents=True, exist_ok=True)
    sys.stderr = errors = Echo()
    parts = (
        set_up(archive),
        cancel_and_simulate(folder),
        move_the_ramp_and_undo(),
        edit_again_meanwhile(),
        move_a_baked_prop(),
        follow_a_report(folder),
        work_in_another_language(folder),
        draw_every_panel(folder),
        disable_meanwhile(),
    )
    steps = (step for part in parts for step in guarded(part, folder))

    def tick() -> float:
        if (pause := next(steps, None)) is not None:
            return pause
        failed = "Traceback" in errors.getvalue()
        print("FAILED" if failed else "PASSED", flush=True)
        os._exit(failed)  # Blender's own quit has no status. The solver ends when its parent has.

    bpy.app.timers.register(tick, first_interval=1.0, persistent=True)


if __name__ == "__main__":
    main()
