"""Pictures of the motion in the current Blender scene. Cycles draws them, as it needs no display or GPU."""

import contextlib
import math
import os
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import bpy
import numpy as np
from bpy_extras.object_utils import world_to_camera_view
from mathutils import Euler, Vector
from PIL import Image, ImageDraw, ImageFont

TILE_SHAPE = 0.72  # width over height
LIFT = math.radians(7)  # of the strip's camera above the horizontal


def joints(rig: bpy.types.Object, frame: int, bones: Sequence[str]) -> np.ndarray:
    """The bones' heads (N, 3) in the world."""
    bpy.context.scene.frame_set(frame)
    return np.array([rig.matrix_world @ rig.pose.bones[name].head for name in bones])


def skins(rig: bpy.types.Object) -> list[bpy.types.Object]:
    meshes = (thing for thing in bpy.context.scene.objects if thing.type == "MESH" and not thing.hide_render)
    return [mesh for mesh in meshes if mesh.find_armature() == rig]


def spread(first: int, last: int, count: int) -> list[int]:
    return sorted({round(frame) for frame in np.linspace(first, last, count)})


def strip(
    rig: bpy.types.Object,
    bones: Sequence[str],
    frames: Sequence[int],
    height: int,
    turn: float = 0.0,
    profile: bool = False,
) -> list[Image.Image]:
    """One tile for each frame, from a camera that follows `bones`, `turn` radians round from their right.

    `profile` draws a line along the ground under the body, which perspective otherwise hides.
    """
    scene = bpy.context.scene
    poses = np.array([joints(rig, frame, bones) for frame in frames])
    low, high = poses.min(axis=1), poses.max(axis=1)
    # The camera keeps to the lowest that the body is around each frame, so that a jump leaves the ground.
    around = [[min(max(frame + step, scene.frame_start), scene.frame_end) for step in (-12, 0, 12)] for frame in frames]
    ground = np.array([min(joints(rig, frame, bones)[:, 2].min() for frame in near) for near in around])
    size = 1.3 * float(max(np.linalg.norm(high - low, axis=1).max(), (high[:, 2] - ground).max()))
    centres = np.column_stack([poses.mean(axis=1)[:, :2], ground + 0.43 * size])
    way = (centres[-1] - centres[0])[:2]
    heading = math.atan2(way[1], way[0]) if np.linalg.norm(way) > 0.1 * size else 0.0

    camera = bpy.data.objects.new("Strip Camera", bpy.data.cameras.new("Strip Camera"))
    scene.collection.objects.link(camera)
    camera.rotation_euler = Euler((math.pi / 2 - LIFT, 0.0, heading + turn))
    camera.data.sensor_fit, camera.data.angle_y = "VERTICAL", 2 * math.atan(1 / 8)
    camera.data.clip_start, camera.data.clip_end = 2 * size, 100 * size
    own_camera, scene.camera, tiles = scene.camera, camera, []
    for frame, centre in zip(frames, centres, strict=True):
        scene.frame_set(frame)
        camera.location = Vector(centre) + camera.rotation_euler.to_matrix() @ Vector((0, 0, 4 * size))
        tile = render(math.ceil(TILE_SHAPE * height), height, samples=6)
        if profile:
            _draw_ground_profile(tile, Vector(centre), size)
        tiles.append(captioned(tile, str(frame), size=12))
    scene.camera = own_camera
    bpy.data.objects.remove(camera)
    return tiles


def _draw_ground_profile(tile: Image.Image, centre: Vector, size: float) -> None:
    scene, graph = bpy.context.scene, bpy.context.evaluated_depsgraph_get()
    across, down, line = scene.camera.matrix_world.col[0].xyz, Vector((0, 0, -1)), []
    for share in np.linspace(-TILE_SHAPE / 2, TILE_SHAPE / 2, 150):
        place, hit, thing = centre + across * (share * size) - down * (size / 2), True, None
        while hit and (thing is None or thing.find_armature()):
            hit, place, _, _, thing, _ = scene.ray_cast(graph, place + down * (2e-5 * size), down)
        if hit:
            x, y, _ = world_to_camera_view(scene, scene.camera, place)
            line.append((x * tile.width, (1 - y) * tile.height))
    if len(line) > 1:
        ImageDraw.Draw(tile).line(line, "#20242c")


def multiple_exposure(rig: bpy.types.Object, frames: Sequence[int], width: int, height: int) -> Image.Image:
    """The character at each of the frames, in one picture from the scene's camera."""
    scene, copies = bpy.context.scene, []
    for frame in frames[:-1]:
        scene.frame_set(frame)
        for skin in skins(rig):
            mesh = bpy.data.meshes.new_from_object(skin.evaluated_get(bpy.context.evaluated_depsgraph_get()))
            mesh.transform(skin.matrix_world)
            scene.collection.objects.link(bpy.data.objects.new("Exposure", mesh))
            copies.append(mesh)
    scene.frame_set(frames[-1])
    picture = render(width, height, samples=12)
    for mesh in copies:
        bpy.data.meshes.remove(mesh)
    return picture


def render(width: int, height: int, samples: int) -> Image.Image:
    scene = bpy.context.scene
    settings = scene.render
    settings.engine, settings.image_settings.file_format = "CYCLES", "PNG"
    settings.resolution_x, settings.resolution_y, settings.resolution_percentage = width, height, 100
    settings.use_persistent_data = True
    settings.use_compositing = settings.use_sequencer = settings.use_border = False
    scene.cycles.samples, scene.cycles.max_bounces, scene.cycles.use_denoising = samples, 2, False
    with tempfile.TemporaryDirectory() as folder, _silenced():
        settings.filepath = str(Path(folder) / "frame.png")
        bpy.ops.render.render(write_still=True)
        with Image.open(settings.filepath) as picture:
            return picture.convert("RGB")


def captioned(picture: Image.Image, text: str, size: int = 24) -> Image.Image:
    """The picture, under a band of text `size` pixels high."""
    band = round(1.6 * size)
    sheet = Image.new("RGB", (picture.width, picture.height + band), "#20242c")
    sheet.paste(picture, (0, band))
    ImageDraw.Draw(sheet).text((size // 2, band // 2), text, "white", ImageFont.load_default(size), anchor="lm")
    return sheet


def grid(tiles: Sequence[Image.Image], columns: int) -> Image.Image:
    """Tiles of one size, row by row, with a line between them."""
    width, height = (side + 2 for side in tiles[0].size)
    sheet = Image.new("RGB", (width * min(columns, len(tiles)), height * math.ceil(len(tiles) / columns)), "white")
    for index, tile in enumerate(tiles):
        sheet.paste(tile, (1 + width * (index % columns), 1 + height * (index // columns)))
    return sheet


@contextlib.contextmanager
def _silenced() -> Iterator[None]:
    """Cycles prints a line for each step, from C."""
    sys.stdout.flush()
    saved = os.dup(1)
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            os.dup2(saved, 1)
            os.close(saved)
