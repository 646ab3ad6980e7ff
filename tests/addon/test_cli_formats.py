"""A file comes back as it went in, but for the motion. The solver only lifts the character."""

import errno
import json
import math
from pathlib import Path

import bpy
import numpy as np
import pytest
from support import jobs, shell
from support.cast import actor, painted
from support.shell import cube, heads, walker
from surefoot.addon.animation.curves import active_action, frame_rate
from surefoot.addon.cli import files, main
from surefoot.addon.cli.formats.fbx_binary import FbxFile
from surefoot.addon.cli.formats.fbx_document import FbxDocument
from surefoot.addon.cli.formats.fbx_graph import name_of, set_property
from surefoot.addon.cli.formats.gltf_container import GltfFile
from surefoot.addon.cli.formats.source import restore, retime
from surefoot.addon.session.clips import play_clip
from surefoot.sample_scenes.mannequin import add_mannequin

pytestmark = pytest.mark.usefixtures("quick_solver")
BONES, LIFT = ["hips", "head", "foot.L", "hand.R"], np.array([0, 0, jobs.LIFT])


@pytest.fixture(autouse=True)
def _folder(scene, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def simulate(line):
    assert main(["simulate", *line.split()]) == 0


def save(name):
    bpy.ops.wm.save_as_mainfile(filepath=str(Path(name).absolute()), copy=True)


def imported(name):
    """By Blender alone. Returns the armature, and the first and last frames of its action."""
    files.empty_scene()
    bpy.context.scene.render.fps = 30
    (bpy.ops.import_scene.fbx if name.endswith(".fbx") else bpy.ops.import_scene.gltf)(
        filepath=str(Path(name).absolute())
    )
    rig = next(thing for thing in bpy.data.objects if thing.pose)
    return rig, *(round(frame, 3) for frame in active_action(rig).frame_range)


def clip_heads(name, clip, frame):
    """`frame` counts from the clip's start, at 30 a second."""
    source = files.open_clip(Path(name), None)
    rig = next(thing for thing in bpy.data.objects if thing.pose)
    (action,) = (part.action for each in source.clips for part in each.parts if (each.name, part.owner) == (clip, rig))
    play_clip(rig, action)
    restore(source.rest)
    return heads(rig, round(action.frame_range[0]) + frame, BONES)


def smile():
    return bpy.data.shape_keys[0].key_blocks["Smile"].value


def add(kind, name, data):
    bpy.context.scene.collection.objects.link(
        thing := bpy.data.objects.new(name, getattr(bpy.data, kind).new(name, *data))
    )
    return thing


@pytest.mark.parametrize("suffix", [".glb", ".fbx"])
def test_a_conversion_has_every_clip_and_all_that_is_seen(suffix, capfd):
    rig = actor(stashed=False)
    bpy.data.objects["Face"].modifiers.new("Twins", "ARRAY").count = 2
    slabs, camera = cube("Slabs"), add("cameras", "Camera", ())
    slabs.modifiers.new("Row", "ARRAY").count, slabs["material"] = 6, "stone"
    slabs.data.uv_layers.new()
    slabs.data.materials.append(painted("Stone", 8))
    for frame, camera.rotation_euler in ((1, (1, 0, 0)), (13, (1, 0.2, 0.5))):
        camera.keyframe_insert("rotation_euler", frame=frame)
    cube("Spare").hide_set(True)
    cube("Proxy").hide_render = True
    rig.pose.bones["head"].custom_shape = cube("Widget")
    rig.hide_render = True
    walk, view = heads(rig, 13, BONES), np.array(camera.matrix_world)
    save("in.blend")
    play_clip(rig, bpy.data.actions["Squat"])
    squat = heads(rig, 6, BONES)

    simulate(f"in.blend -o out{suffix}")
    assert "renders: 'Spare', 'Proxy'." in capfd.readouterr().out
    rig, first, last = imported(f"out{suffix}")
    assert (first, last) == ((1, 13) if suffix == ".fbx" else (0, 12))
    np.testing.assert_allclose(heads(rig, int(last), BONES), walk + LIFT, atol=1e-3)
    things = bpy.data.objects
    assert (smile(), things["Ball"].matrix_world.translation.z) == pytest.approx((1, 3), abs=1e-4)
    np.testing.assert_allclose(things["Camera"].matrix_world.normalized(), view, atol=1e-4)
    assert (things["Slabs"].dimensions.x, things["Slabs"]["material"]) == (pytest.approx(1.2), "stone")
    assert np.ptp([point.co.x for point in bpy.data.shape_keys[0].user.vertices]) == pytest.approx(0.4, abs=1e-4)
    assert not {"Spare", "Proxy", "Widget"} & set(things.keys())
    assert sorted(image.size[0] for image in bpy.data.images) == [4, 8]
    assert b"surefoot_" not in Path(f"out{suffix}").read_bytes()
    np.testing.assert_allclose(clip_heads(f"out{suffix}", "Squat", 5), squat, atol=1e-3)


def test_a_gltf_changes_only_in_the_simulated_channels():
    actor()
    Path("in").mkdir()
    options = {"export_format": "GLTF_SEPARATE", "export_animation_mode": "NLA_TRACKS"}
    bpy.ops.export_scene.gltf(filepath=str(Path("in/a.gltf").absolute()), **options)
    tree = json.loads(Path("in/a.gltf").read_text())
    tree["extensions"], tree["nodes"][0]["extras"] = {"ACME_unknown": {"answer": 42}}, "a plain string"
    for node in tree["nodes"]:
        node["name"] = "the same " * 20 if node["name"].startswith("shin") else node["name"]
    Path("in/a.gltf").write_text(json.dumps(tree))
    walk, texture = clip_heads("in/a.gltf", "Walk", 8), next(Path("in").glob("*.png")).read_bytes()

    simulate("in/a.gltf -o out.glb --action Walk")
    np.testing.assert_allclose(clip_heads("out.glb", "Walk", 8), walk + LIFT, atol=1e-3)
    result = GltfFile(Path("out.glb"))
    assert result.buffers[0].startswith(Path("in/a.bin").read_bytes()) and texture in result.buffers[0]
    for key in tree.keys() - {"animations", "accessors", "bufferViews", "buffers", "images"}:
        assert result.tree[key] == tree[key]

    def channels(tree):
        return {
            (clip["name"], each["target"]["node"], each["target"]["path"]): clip["samplers"][each["sampler"]]
            for clip in tree["animations"]
            for each in clip["channels"]
        }

    before, after = channels(tree), channels(result.tree)
    ((clip, _, path),) = changed = [key for key in after if after[key] != before[key]]
    assert (clip, path, after.keys()) == ("Walk", "translation", before.keys())
    spans = [
        [each["accessors"][samplers[changed[0]]["input"]][end] for end in ("min", "max")]
        for each, samplers in ((tree, before), (result.tree, after))
    ]
    np.testing.assert_allclose(*spans, atol=1e-6)


def test_an_fbx_changes_only_in_the_simulated_take():
    actor(stashed=False)
    add("lights", "Sun", ("SUN",))
    shell.write(Path("in.fbx"), bpy.data.objects["Mannequin"])
    document = FbxDocument(Path("in.fbx"))
    assert FbxFile.parse(data := Path("in.fbx").read_bytes()).to_bytes() == data
    for model in document.graph.of_kind("Model"):  # as Maya would have it
        if name_of(model) in ("root", "hips"):
            set_property(model, "RotationActive", ("bool", "", ""), "I", 1)
            set_property(model, "RotationOrder", ("enum", "", ""), "I", 4 * (name_of(model) == "hips"))
            for name, value in (
                ("PreRotation", (2, 3, 1)),
                ("PostRotation", (1, 0, 2)),
                ("RotationPivot", (0, 0.1, 0.2)),
            ):
                set_property(model, name, ("Vector3D", "Vector", ""), "DDD", *value)
    document.save(Path("in.fbx"))
    squat, walk = (clip_heads("in.fbx", clip, 5) for clip in ("Squat", "Walk"))

    simulate("in.fbx -o out.fbx --action Squat")
    np.testing.assert_allclose(clip_heads("out.fbx", "Squat", 5), squat + LIFT, atol=1e-3)
    np.testing.assert_array_equal(clip_heads("out.fbx", "Walk", 5), walk)
    assert smile() > 0 and bpy.data.lights["Sun"].type == "SUN"
    before, after = (FbxDocument(Path(name)) for name in ("in.fbx", "out.fbx"))
    assert before.clip_names() == after.clip_names() == ["Walk", "Squat"]

    def flat(record):
        return record.name, record.fields, [flat(child) for child in record.children]

    kept = [
        {key: flat(each) for key, each in file.graph.objects.items() if "Curve" not in each.name}
        for file in (before, after)
    ]
    assert kept[0] == kept[1]


def test_an_fbx_takes_its_texture_to_another_folder(capfd):
    actor(stashed=False)
    Path("in/maps").mkdir(parents=True)
    image = bpy.data.images["Skin"]
    Path("in/maps/skin.png").write_bytes(image.packed_file.data)
    image.filepath_raw = "/where/it/was/made/skin.png"
    bpy.ops.export_scene.fbx(filepath=str(Path("in/a.fbx").absolute()))
    simulate("in/a.fbx -o out.fbx")
    Path("in/maps/skin.png").unlink()
    imported("out.fbx")
    assert [image.size[0] for image in bpy.data.images] == [4]
    simulate("in/a.fbx -o out.fbx")
    assert "not included: 'skin.png'" in capfd.readouterr().out


@pytest.mark.parametrize(("given", "written"), [(".glb", ".glb"), (".fbx", ".fbx"), (".fbx", ".glb"), (".bvh", ".fbx")])
def test_an_odd_rate_keeps_its_length(given, written):
    rig = walker()
    bpy.context.scene.render.fps_base = 30 / 27.3
    end = heads(rig, 13, BONES)
    shell.write(Path(f"in{given}"), rig)
    simulate(f"in{given} -o out{written}")
    files.open_clip(Path(f"out{written}"), None)
    rig, scene = next(thing for thing in bpy.data.objects if thing.pose), bpy.context.scene
    first, last = active_action(rig).frame_range
    assert (last - first) / frame_rate(scene) == pytest.approx(12 / 27.3, rel=1e-4)
    np.testing.assert_allclose(heads(rig, math.ceil(last), BONES), end + LIFT, atol=1e-3)


@pytest.mark.parametrize("suffix", [".glb", ".fbx"])
def test_centimetres_early_frames_and_time_stretching(suffix):
    rig, scene = walker(), bpy.context.scene
    middle = heads(rig, 7, BONES)
    retime([active_action(rig)], 1, -10)
    rig.scale, scene.unit_settings.scale_length, scene.render.frame_map_new = (100, 100, 100), 0.01, 200
    save("in.blend")
    simulate(f"in.blend -o out{suffix}")
    rig, first, last = imported(f"out{suffix}")
    assert last - first == 24
    np.testing.assert_allclose(heads(rig, int(first) + 12, BONES), middle + LIFT, atol=1e-3)


@pytest.mark.parametrize("suffix", [".glb", ".fbx"])
def test_a_set_joins_the_file_and_a_range_cuts_all_of_the_clip(suffix):
    shell.write(Path(f"in{suffix}"), actor(stashed=False))
    files.empty_scene()
    cube("Wrong")
    bpy.context.scene.name, bpy.context.window.scene = "A draft", bpy.data.scenes.new("The set")
    bpy.context.scene.unit_settings.scale_length = 0.5
    lift = cube("Lift", (8, 2, 0))
    lift.data.uv_layers.new()
    lift.data.materials.append(painted("Steel", 8))
    for frame, lift.location.z in ((3, 0), (9, 4)):
        lift.keyframe_insert("location", frame=frame)
    add("lights", "Lamp", ("POINT",))
    save("set.blend")

    simulate(f"in{suffix} -o out{suffix} --set set.blend --frames 3 9")
    source = files.open_clip(Path(f"out{suffix}"), None)
    assert [clip.name for clip in source.clips] == ["Walk", "Squat"]
    ends = np.array([curve.range() for curve in source.clips[0].curves])
    assert (ends.min(), ends.max()) == pytest.approx((3, 9), abs=1e-3)
    bpy.context.scene.frame_set(9)
    assert bpy.data.objects["Lift"].matrix_world.translation[:] == pytest.approx((4, 1, 2), abs=1e-4)
    assert "Wrong" not in bpy.data.objects and bpy.data.objects["Lamp"].type == "LIGHT"
    assert sorted(image.size[0] for image in bpy.data.images) == [4, 8]


@pytest.mark.parametrize("up", ["Y", "Z"])
def test_a_bvh_keeps_its_hierarchy_axes_and_unit(up, capfd):
    rig = walker()
    rig.scale = (100, 100, 100)
    bpy.ops.object.transform_apply(location=False)
    for bone in rig.pose.bones:
        bone.rotation_mode = "QUATERNION"
    if up == "Y":
        shell.write(Path("in.bvh"), rig)
    else:
        bpy.ops.export_anim.bvh(
            filepath=str(Path("in.bvh").absolute()),
            frame_start=1,
            frame_end=13,
            rotate_mode="ZXY",
            root_transform_only=False,
        )
    text = Path("in.bvh").read_text().replace("JOINT head", "JOINT Der Schädel").replace("\n", "\r\n")
    Path("in.bvh").write_bytes(given := text.encode())
    simulate("in.bvh -o out.bvh")
    assert ("Z up" in capfd.readouterr().out) == (up == "Z")
    written = Path("out.bvh").read_bytes()
    assert written.split(b"Time:")[0] == given.split(b"Time:")[0]
    before, after = (np.array(data.split(b"Time:")[1].split(), float) for data in (given, written))
    moved = (after - before)[np.abs(after - before) > 0.02]
    np.testing.assert_allclose(moved, [100 * jobs.LIFT] * 13, atol=0.02)
    simulate("in.bvh -o out.glb")
    rig, *_ = imported("out.glb")
    assert np.ptp(heads(rig, 0)[:, 2]) == pytest.approx(1.55, abs=0.15)


def test_a_bvh_that_cannot_hold_the_motion_says_so(capfd):
    shell.write(Path("in.bvh"), walker())
    bvh = files.open_clip(Path("in.bvh"), None).bvh
    moves = [channel.endswith("position") for joint in bvh.joints for channel in joint.channels]
    rooted = bvh.with_motion(bvh.rows[:, ~np.array(moves)], bvh.frame_time)
    Path("in.bvh").write_bytes(rooted.replace(b"6 Xposition Yposition Zposition", b"3"))
    simulate("in.bvh -o out.bvh")
    assert "250 mm from its simulated place" in capfd.readouterr().out


def test_a_library_of_the_input_is_not_overwritten(capfd):
    cube("Rock")
    save("library.blend")
    files.empty_scene()
    with bpy.data.libraries.load(str(Path("library.blend").absolute()), link=True) as (_, wanted):
        wanted.objects = ["Rock"]
    bpy.context.scene.collection.objects.link(wanted.objects[0])
    walker()
    save("in.blend")
    assert main(["simulate", "in.blend", "-o", "library.blend"]) == 1
    assert "is a library of" in capfd.readouterr().err


@pytest.mark.parametrize("suffix", [".glb", ".fbx"])
def test_instances_props_mirrors_and_children_of_hidden_objects_move_as_they_did(suffix):
    rig, scene = walker(), bpy.context.scene
    sword, mirrored, carrier, cargo, wheel, late = map(cube, ("Sword", "Mirrored", "Carrier", "Cargo", "Wheel", "Late"))
    sword.parent, sword.parent_type, sword.parent_bone, sword.location = rig, "BONE", "hand.R", (0, 0.1, 0)
    mirrored.scale, cargo.parent, carrier.hide_viewport = (1, -2, 1), carrier, True
    scene.collection.objects.link(cart := bpy.data.objects.new("Cart", None))
    cart.instance_type, cart.instance_collection, cart.location = (
        "COLLECTION",
        bpy.data.collections.new("Parts"),
        (3, 0, 0),
    )
    cart.instance_collection.objects.link(wheel)
    cart.instance_collection.instance_offset = (1, 1, 0)
    scene.collection.objects.unlink(wheel)
    for frame, amount in ((1, 0), (13, 1)):
        for thing in (mirrored, carrier, wheel):
            thing.rotation_euler = (amount, 0, amount / 2)
            thing.keyframe_insert("rotation_euler", frame=frame)
        late.scale = (amount,) * 3
        late.keyframe_insert("scale", frame=frame)

    def corners(frame):
        """Of each cube, in no order."""
        bpy.context.scene.frame_set(frame)
        seen = (each for each in bpy.context.evaluated_depsgraph_get().object_instances if each.object.type == "MESH")
        boxes = [
            np.array([each.matrix_world @ point.co for point in each.object.data.vertices])
            for each in seen
            if len(each.object.data.polygons) <= 12
        ]
        return sorted([*box.min(axis=0).round(3), *box.max(axis=0).round(3)] for box in boxes)

    wanted = corners(13)
    shell.write(Path(f"out{suffix}"), rig)
    *_, last = imported(f"out{suffix}")
    assert len(wanted) == 5
    np.testing.assert_allclose(corners(int(last)), wanted, atol=2e-3)


def test_a_lens_stays_animated_in_an_fbx_and_is_missed_in_a_gltf(capfd):
    walker()
    camera = add("cameras", "Camera", ()).data
    for frame, camera.lens in ((1, 30), (13, 80)):
        camera.keyframe_insert("lens", frame=frame)
    save("in.blend")
    simulate("in.blend -o out.fbx")
    simulate("out.fbx -o out.glb")
    assert capfd.readouterr().out.count("other animation of 'Camera' was left out") == 1
    imported("out.fbx")
    bpy.context.scene.frame_set(13)
    assert bpy.data.cameras[0].lens == pytest.approx(80)


@pytest.mark.parametrize(
    ("full", "words"), [("scene.glb", "temporary folder"), (".surefoot-", "Cannot write 'out.glb'")]
)
def test_a_full_disk_leaves_the_old_output(monkeypatch, capfd, full, words):
    def refuse(path, *_):
        if path.name.startswith(full):
            raise OSError(errno.ENOSPC, "No space left on device")
        return path

    walker(0.1)
    save("in.blend")
    Path("out.glb").write_text("old")
    read, write = Path.read_bytes, Path.write_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: read(refuse(path)))
    monkeypatch.setattr(
        Path, "write_bytes", lambda path, data: write(path, data[:9]) and refuse(path) and write(path, data)
    )
    assert main(["simulate", "in.blend", "-o", "out.glb"]) == 1
    assert words in capfd.readouterr().err
    assert ({path.name for path in Path().iterdir()}, Path("out.glb").read_text()) == ({"in.blend", "out.glb"}, "old")


@pytest.mark.parametrize("suffix", [".glb", ".fbx"])
def test_two_characters_with_the_same_bones_each_keep_their_own_motion(suffix):
    rigs = [walker(), add_mannequin("squat", 0.4)]
    rigs[0].name, rigs[1].name, rigs[1].location.x = "Walker", "Squatter", 2
    wanted = {rig.name: heads(rig, 8, BONES) for rig in rigs}
    shell.write(Path(f"in{suffix}"), rigs[0])
    for options, lifted in (("--rig Squatter", {"Squatter"}), ("--rig Squatter --rig Walker", set(wanted))):
        simulate(f"in{suffix} -o out{suffix} {options}")
        _, first, _ = imported(f"out{suffix}")
        for name, places in wanted.items():
            got = heads(bpy.data.objects[name], int(first) + 7, BONES)
            np.testing.assert_allclose(got, places + LIFT * (name in lifted), atol=1e-3)
