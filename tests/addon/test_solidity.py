"""What is taken to be solid, and what is not."""

import json
import struct
from pathlib import Path

import bpy
import numpy as np
import pytest
from support.dressing import box, instancer, key, material, mesh, node_modifier, polygons, read, sheet, upright
from support.shell import heads, obedient_solver, walker
from surefoot import sample_scenes
from surefoot.addon.overlays import shapes
from surefoot.addon.read.rig import guess_rig
from surefoot.addon.read.scene import meshes, pieces
from surefoot.addon.settings.collision import collision_choices
from surefoot.sample_scenes import solids, studio
from surefoot.sample_scenes.mannequin import add_mannequin
from surefoot.solvers.errors import SurefootError
from surefoot.solvers.maths.rotations import about_z, exp

LAKE, AHEAD, WIDE = (-4, 12), (1, 6), (-4, 4)
FRAMES = range(1, 47)
NOT_SOLID, SOLID, DOUBTFUL = {}, {}, {}


@pytest.fixture
def rig(scene):
    box("Floor", (-5, -6, -0.5), (40, 6, 0))
    return walker(1.5)


@pytest.fixture
def on_the_spot(scene):
    box("Floor", (-5, -6, -0.5), (40, 6, 0))
    scene.render.fps, scene.frame_end = 30, 90
    rig = add_mannequin("walk_on_the_spot", None)
    rig.surefoot.frame_range = "SCENE"
    return rig


def not_solid(reason):
    return lambda build: NOT_SOLID.setdefault(build.__name__, (build, reason))[0]


def solid(build):
    return SOLID.setdefault(build.__name__, build)


def doubtful(kind):
    def register(build):
        DOUBTFUL[build.__name__] = {kind}
        return solid(build)

    return register


def filled(made):
    tree = made.node_tree
    volume = tree.nodes.new("ShaderNodeVolumeAbsorption")
    tree.links.new(volume.outputs[0], tree.get_output_node("ALL").inputs["Volume"])
    return made


def mixed_with_transparent(shader, share):
    made = material("MixShader")
    tree, mix = made.node_tree, made.node_tree.get_output_node("ALL").inputs[0].links[0].from_node
    mix.inputs[0].default_value = share
    for socket, kind in zip(mix.inputs[1:], ("BsdfTransparent", shader), strict=True):
        tree.links.new(tree.nodes.new(f"ShaderNode{kind}").outputs[0], socket)
    return made


def glass(ior=1.5):
    return material(Transmission_Weight=1.0, IOR=ior)


def scattered(shape, count, heights=(0, 0), tumbled=False):
    """(count, K, 3) copies of a polygon, about the way."""
    dice = np.random.default_rng(0)
    turns = exp(dice.normal(size=(count, 3)) * 2) if tumbled else about_z(dice.uniform(0, 7, count))
    return np.array(shape) @ turns + dice.uniform((1, -1, heights[0]), (5, 1, heights[1]), (count, 1, 3))


def blades(count=300):
    return scattered([(0, -0.008, 0), (0, 0.008, 0), (0.06, 0, 0.25)], count)


def joint(rig, part, frames=FRAMES):
    name = guess_rig(bpy.context, rig)[0][part]
    return {frame: heads(rig, frame, [name])[0] for frame in frames}


def joined(first, *others):
    bpy.context.view_layer.update()
    with bpy.context.temp_override(active_object=first, selected_editable_objects=[first, *others]):
        bpy.ops.object.join()
    return first


@not_solid("water")
def bare_plane_at_the_ankles(_):
    return sheet("Thing", LAKE, WIDE, 0.12)


@not_solid("water")
def bare_box_to_the_knees(_):
    return box("Thing", (-4, -4, -0.1), (12, 4, 0.5))


@not_solid("water")
def waves(_):
    thing = sheet("Thing", LAKE, WIDE, 0.25, cuts=30)
    thing.modifiers.new("Wave", "WAVE").height = 0.08
    return thing


@not_solid("water")
def tiles_of_water(_):
    thing = sheet("Thing", (-1, 1), WIDE, 0.2)
    thing.modifiers.new("Row", "ARRAY").relative_offset_displace.x = 1.001
    return thing


@not_solid("water")
def clear_sheet_ahead(_):
    return sheet("Thing", AHEAD, WIDE, 0.3, material("BsdfGlass"))


@not_solid("water")
def pool_ahead(_):
    return box("Thing", (1, -1, 0), (2, 1, 0.3), glass(1.333))


@not_solid("water")
def lake_of_glass_ahead(_):
    return box("Thing", (1, -4, 0), (9, 4, 0.25), glass())


@not_solid("water")
def stream_sunk_into_the_floor(_):
    return box("Thing", (1, -4, -0.1), (2.5, 4, 0.25), material(Alpha=0.5))


@not_solid("water")
def deep_water_with_a_volume(_):
    return box("Thing", (1, -4, 0), (9, 4, 2.5), filled(glass()))


@not_solid("water")
def clear_puddle_ahead(_):
    return sheet("Thing", (1, 3), (-1, 1), 0.3, glass())


@not_solid("water")
def flood(_):
    thing = sheet("Thing", LAKE, WIDE, 0.03)
    key(thing, "location", {1: (0, 0, 0), 46: (0, 0, 0.3)})
    return thing


@not_solid("water")
def waves_higher_than_the_water_is_deep(_):
    return sheet("Thing", LAKE, WIDE, lambda x, y: 0.15 + 0.1 * np.sin(3 * x) * np.cos(2 * y), cuts=40)


@not_solid("water")
def bare_water_after_a_cut(rig):
    key(rig, "location", {1: (0, 0, 0), 20: (0, 0, 0), 21: (0, 3, 0), 46: (0, 3, 0)})
    return sheet("Thing", LAKE, (1.5, 6), 0.2)


@not_solid("faint")
def haze(_):
    return box("Thing", (1, -4, -0.1), (9, 4, 2.5), filled(material(Alpha=0.05)))


@not_solid("faint")
def uneven_heap_of_mist(_):
    made = material(Alpha=0.1)
    return joined(*(box("Thing", (x, -0.4, 0), (x + 0.8, 0.4, z), made) for x, z in ((1, 0.4), (1.3, 0.5), (1.7, 0.7))))


@not_solid("faint")
def waterfall(_):
    return polygons("Thing", [upright(1.5, (-2, 2), (0, 3))], material(Alpha=0.3))


@not_solid("faint")
def shaft_of_light(_):
    return box("Thing", (1, -0.4, 0), (1.8, 0.4, 4), mixed_with_transparent("Emission", 0.1))


@not_solid("water")
def ocean(_):
    thing = sheet("Thing", AHEAD, WIDE, 0)
    thing.modifiers.new("Ocean", "OCEAN").viewport_resolution = 3
    return thing


@not_solid("volume")
def mist(_):
    return box("Thing", (1, -4, -0.1), (3, 4, 3), material("VolumeScatter", "Volume"))


@not_solid("volume")
def mist_from_a_node_group(_):
    group, made = bpy.data.node_groups.new("Mist", "ShaderNodeTree"), material("BsdfTransparent")
    group.interface.new_socket("Out", in_out="OUTPUT", socket_type="NodeSocketShader")
    group.links.new(
        group.nodes.new("ShaderNodeVolumePrincipled").outputs[0], group.nodes.new("NodeGroupOutput").inputs[0]
    )
    node = made.node_tree.nodes.new("ShaderNodeGroup")
    node.node_tree = group
    made.node_tree.links.new(node.outputs[0], made.node_tree.get_output_node("ALL").inputs["Volume"])
    return instancer("Thing", box("Inner", (1, -4, 0), (3, 4, 3), made))


@not_solid("foliage")
def grass(_):
    return polygons("Thing", blades())


@not_solid("foliage")
def grass_with_thickness(_):
    thing = polygons("Thing", blades())
    thing.modifiers.new("Solidify", "SOLIDIFY").thickness = 0.002
    return thing


@not_solid("foliage")
def reeds(_):
    return joined(*(box("Thing", root, root + np.array([0.02, 0.02, 0.9])) for root in blades(50)[:, 0]))


@not_solid("particles")
def rain_that_starts_later(_):
    thing, drop = sheet("Thing", (0, 3), (-1, 1), 2.5), box("Drop", (0, 0, 0), (0.2, 0.2, 1))
    bpy.context.scene.collection.objects.unlink(drop)
    rain = thing.modifiers.new("Rain", "PARTICLE_SYSTEM").particle_system.settings
    rain.render_type, rain.instance_object, rain.frame_start, rain.count = "OBJECT", drop, 5, 200
    thing.show_instancer_for_viewport = False
    return thing


@not_solid("foliage")
def crossed_cards(_):
    cards = scattered(
        [*upright(0, (-0.3, 0.3), (0, 0.5)), *np.array(upright(0, (-0.3, 0.3), (0, 0.5)))[:, [1, 0, 2]]], 12
    )
    return polygons("Thing", cards.reshape(-1, 4, 3))


@not_solid("foliage")
def hanging_leaves(_):
    return polygons("Thing", scattered(upright(0, (-0.08, 0.08), (0, 0.25)), 200, (1.2, 2), tumbled=True))


@not_solid("foliage")
def one_fern_in_one_piece(_):
    frond = np.array([(0.3, -0.06, 0.35), (0.3, 0.06, 0.35), (0.65, 0, 0.4)])
    faces = [face for at in range(1, 25, 3) for face in ((0, at, at + 1), (at, at + 2, at + 1))]
    return mesh(
        "Thing", np.vstack([np.zeros(3), *(frond @ about_z(np.arange(8) * np.pi / 4))]) + np.array([1.5, 0, 0]), faces
    )


@not_solid("foliage")
def one_painted_bush(_):
    return polygons("Thing", [upright(1.5, (-0.4, 0.4), (0, 0.8))], material(Alpha=None))


@not_solid("cutter")
def cutters_in_a_collection(_):
    thing, cutters = box("Thing", (1.8, -0.9, -0.1), (2.4, 0.9, 2.2)), bpy.data.collections.new("Tools")
    bpy.context.scene.collection.children.link(cutters)
    bpy.context.scene.collection.objects.unlink(thing)
    cutters.objects.link(thing)
    cutters.hide_render = True
    door = box("Wall", (2, -6, 0), (2.2, 6, 3)).modifiers.new("Door", "BOOLEAN")
    door.operand_type, door.collection = "COLLECTION", cutters
    return thing


@not_solid("card")
def light_card(_):
    return polygons("Thing", [upright(1.5, (-1, 1), (0, 2))], material("Emission", Strength=5))


@not_solid("card")
def upright_shadow_catcher(_):
    thing = polygons("Thing", [upright(1.5, (-1, 1), (0, 2))])
    thing.is_shadow_catcher = True
    return thing


@not_solid("rider")
def suitcase_on_two_keys(rig):
    thing, hand = box("Thing", (-0.25, -0.08, -0.45), (0.25, 0.08, -0.05)), joint(rig, "hand.R", (1, 46))
    key(thing, "location", hand)
    return thing


@not_solid("rider")
def suitcase_picked_up_on_the_way(rig):
    thing = box("Thing", (-0.25, -0.08, -0.45), (0.25, 0.08, -0.05))
    key(thing, "location", joint(rig, "hand.R", range(22, 47, 4)))
    return thing


@not_solid("rider")
def shoe(rig):
    thing = box("Thing", (-0.08, -0.05, -0.08), (0.2, 0.05, 0.02))
    key(thing, "location", joint(rig, "foot.L"))
    return thing


@not_solid("rider")
def boot_longer_than_a_stepping_stone(rig):
    thing = box("Thing", (-0.15, -0.09, -0.09), (0.4, 0.09, 0.3))
    key(thing, "location", joint(rig, "foot.L"))
    return thing


@not_solid("rider")
def gown_closed_at_the_floor(rig):
    bpy.ops.mesh.primitive_cone_add(radius1=0.45, radius2=0.17, depth=0.9)
    thing, bpy.context.view_layer.objects.active = bpy.context.object, rig
    thing.name = "Thing"
    key(thing, "location", {frame: (*at[:2], 0.47) for frame, at in joint(rig, "pelvis").items()})
    return thing


@not_solid("rider")
def painted_shadow(rig):
    thing = sheet("Thing", (-0.5, 0.5), (-0.5, 0.5), 0.01)
    key(thing, "location", {frame: (*at[:2], 0) for frame, at in joint(rig, "pelvis").items()})
    return thing


@not_solid("rider")
def cape_from_a_cache(rig):
    thing = polygons("Thing", [upright(-0.15, (-0.25, 0.25), (-0.8, 0.2))])
    rest = np.array([vertex.co for vertex in thing.data.vertices])
    flutter = np.outer([1, 1, 0, 0], [-0.1, 0, 0])
    points = np.array([rest + at + flutter * (1 + np.sin(frame)) for frame, at in joint(rig, "chest").items()])
    path = Path(bpy.app.tempdir) / "cape.pc2"
    path.write_bytes(struct.pack("<12siiffi", b"POINTCACHE2", 1, 4, 0, 1, len(points)) + np.float32(points).tobytes())
    cache = thing.modifiers.new("Cache", "MESH_CACHE")
    cache.cache_format, cache.filepath, cache.frame_start = "PC2", str(path), 1
    return thing


@not_solid("rider")
def cloth_that_hangs_from_keys(rig):
    thing = sheet("Thing", (-0.8, -0.15), (-0.25, 0.25), 0.15, cuts=4)
    key(thing, "location", joint(rig, "chest", FRAMES[::5]))
    thing.vertex_groups.new(name="Pins").add(list(range(20, 25)), 1, "REPLACE")
    thing.modifiers.new("Cloth", "CLOTH").settings.vertex_group_mass = "Pins"
    return thing


@doubtful("maybe_water")
def plane_as_a_deck(_):
    sheet("Thing", AHEAD, WIDE, 0.15)


@solid
def plane_as_a_ramp_from_behind(_):
    sheet("Thing", LAKE, WIDE, lambda x, y: 0.12 + 0.17 * x)


@solid
def podium_that_the_rig_was_not_raised_on_to(_):
    box("Thing", (-0.8, -0.8, 0), (0.8, 0.8, 0.15))


@solid
def ground_over_the_feet_with_nothing_under_them(_):
    bpy.data.objects["Floor"].location.z = -2
    sheet("Thing", LAKE, WIDE, 0.15)


@solid
def rug(_):
    sheet("Thing", LAKE, WIDE, 0.02)


@solid
def ceiling(_):
    sheet("Thing", LAKE, WIDE, 1.9)


@solid
def loose_treads_and_risers(_):
    for step in range(1, 11):
        sheet("Tread", (0.3 * step + 0.5, 0.3 * step + 0.8), (-0.5, 0.5), 0.17 * step)
        polygons("Riser", [upright(0.3 * step + 0.5, (-0.5, 0.5), (0.17 * step - 0.17, 0.17 * step))])


@solid
def stairs_with_split_edges(_):
    stairs = solids.terrace(solids.steps(0.8, 0.17, 0.3, 8), 1.0)
    polygons("Thing", [stairs.vertices[list(face)] for face in stairs.faces])


@solid
def slatted_bridge(_):
    flat = np.array([(0, -0.5, 0), (0.03, -0.5, 0), (0.03, 0.5, 0), (0, 0.5, 0)])
    polygons("Thing", [flat + np.array([1 + x, 0, 0.2 * x]) for x in np.arange(0, 3, 0.04)])


@solid
def single_sided_wall_and_hurdles(_):
    polygons("Wall", [upright(6, WIDE, (0, 3))])
    polygons("Hurdles", [upright(1 + 0.6 * each, (-0.5, 0.5), (0, 0.25)) for each in range(8)])


@solid
def wall_of_panels(_):
    for y, z in np.ndindex(6, 4):
        polygons("Panel", [upright(2, (y / 2 - 1.5, y / 2 - 1), (z / 2, z / 2 + 0.5))])


@solid
def hurdles_all_over_a_course(_):
    for corners in scattered(upright(0, (-0.5, 0.5), (0, 0.3)), 9):
        polygons("Hurdle", [corners])


@solid
def railing(_):
    joined(*(box("Bar", (1.5, y, 0), (1.51, y + 0.01, 0.9)) for y in np.arange(-1, 1, 0.1)))


@solid
def posts_here_and_there(_):
    joined(*(box("Post", root, root + np.array([0.02, 0.02, 0.9])) for root in blades(12)[:, 0]))


@solid
def stones_with_no_underside(_):
    stone = np.array([(-0.1, -0.1, 0), (0.1, -0.1, 0), (0.1, 0.1, 0), (-0.1, 0.1, 0), (0, 0, 0.1)])
    faces = [(at + side, at + (side + 1) % 4, at + 4) for at in range(0, 150, 5) for side in range(4)]
    mesh("Thing", scattered(stone, 30).reshape(-1, 3), faces)


@doubtful("maybe_water")
def glass_floor_step_and_pane(_):
    bpy.data.objects["Floor"].location.z = -0.6
    sheet("Glass Floor", LAKE, WIDE, 0, glass())
    box("Thing", (1, -2, 0), (5, 2, 0.15), glass())
    polygons("Pane", [upright(5, (-1, 1), (0, 2))], material(Alpha=0.4))


@solid
def windows(_):
    box("Tinted", (1, -2, 0), (1.05, 2, 2), filled(glass()))
    box("Glossy", (1.5, -2, 0), (1.55, 2, 2), mixed_with_transparent("BsdfAnisotropic", 0.1))


@solid
def wide_stairs_of_glass_blocks(_):
    for step in range(1, 5):
        box("Step", (0.5 + 0.3 * step, -2, -0.1), (6, 2, 0.17 * step), filled(glass()))


@doubtful("faint_ground")
def faint_stairs_in_one_piece(_):
    studio.add_mesh("Thing", solids.terrace(solids.steps(0.8, 0.17, 0.3, 8), 1.0), material(Alpha=0.2))


@doubtful("faint_ground")
def faint_tiles_over_a_drop(_):
    bpy.data.objects["Floor"].location.z = -0.6
    for x in range(-1, 5):
        box("Tile", (x, -1, -0.05), (x + 1, 1, 0), material(Alpha=0.1))


@solid
def glass_stage_that_the_clip_stands_on(rig):
    rig.location.z += 0.3
    box("Thing", (-4, -4, -0.1), (12, 4, 0.3), filled(glass()))


@solid
def invisible_wire_stand_in(_):
    thing = box("Thing", (1, -2, 0), (1.2, 2, 2), material(Alpha=0))
    thing.display_type, thing.hide_render = "WIRE", True


@solid
def frozen_lake_and_shadow_catching_floor(_):
    bpy.data.objects["Floor"].location.z = -3
    sheet("Ice", (-4, 1), WIDE, 0, glass(1.333))
    sheet("Catcher", (1, 9), WIDE, 0).is_shadow_catcher = True


@solid
def wire_stand_in(_):
    thing = sheet("Thing", LAKE, WIDE, 0.15)
    thing.display_type, thing.hide_render = "WIRE", True


@solid
def pillar_that_cuts_its_own_hole(_):
    bpy.data.objects["Floor"].modifiers.new("Hole", "BOOLEAN").object = box("Pillar", (2, 1, -1), (2.4, 1.4, 3))


@solid
def rigid_body(_):
    with bpy.context.temp_override(object=sheet("Thing", LAKE, WIDE, 0.15)):
        bpy.ops.rigidbody.object_add(type="PASSIVE")


@doubtful("maybe_water")
def lift_from_the_floor(_):
    key(sheet("Thing", LAKE, WIDE, 0), "location", {1: (0, 0, 0), 46: (0, 0, 0.6)})


@solid
def ground_that_swells_from_the_floor(_):
    sheet("Thing", LAKE, WIDE, 0, cuts=30).modifiers.new("Wave", "WAVE").height = 0.15


@solid
def small_ground_that_heaves_through_the_legs(_):
    thing = sheet("Thing", (-0.5, 2.3), (-0.6, 0.6), 0, cuts=8)
    key(thing.modifiers.new("Wave", "WAVE"), "height", {1: 0, 5: 0.3})


@solid
def slab_that_slides_along_under_a_rig_that_was_not_raised(_):
    key(box("Thing", (-0.7, -0.6, 0), (0.7, 0.6, 0.2)), "location", {1: (0, 0, 0), 46: (1.7, 0, 0)})


@solid
def only_floor_that_follows_the_walk(rig):
    bpy.data.objects["Floor"].location.z = -3
    thing = sheet("Thing", (-0.9, 0.9), (-0.5, 0.5), 0)
    key(thing, "location", {frame: (*at[:2], 0) for frame, at in joint(rig, "pelvis").items()})


@solid
def raft_with_a_rail_that_carries_the_rig(rig):
    for thing in (rig, box("Raft", (-0.5, -0.6, -0.1), (2.5, 0.6, 0.01)), box("Rail", (0, 0.3, 0.8), (2, 0.35, 0.85))):
        key(thing, "location", {1: (0, 0, 0), 46: (0, 4, 1)})


@solid
def ball_and_wall_that_hit_the_walker(_):
    key(box("Ball", (0.8, -0.15, 1), (1.1, 0.15, 1.3)), "location", {1: (0, -3, 0), 46: (0, 3, 0)})
    key(box("Wall", (2, -1, 0), (2.2, 1, 2)), "location", {1: (0, 0, 0), 46: (-1, 0, 0)})


@pytest.mark.parametrize("name", NOT_SOLID)
def test_it_is_ignored_and_reported_unless_set_to_solid(rig, name):
    build, reason = NOT_SOLID[name]
    thing = build(rig)
    colliders, ignored, messages = read(rig)
    assert ignored == {"Thing": reason}
    assert "Floor" in colliders
    assert "Thing" not in colliders
    assert [(each.kind, each.subject) for each in messages] == [(f"ignored_{reason}", "Thing")]
    thing.surefoot_collision = "SOLID"
    colliders, ignored, _ = read(rig)
    assert ("Thing" in colliders, ignored) == (True, {})


@pytest.mark.parametrize("name", SOLID)
def test_it_stays_solid(rig, name):
    SOLID[name](rig)
    colliders, ignored, messages = read(rig)
    assert not ignored
    assert {each.kind for each in messages} == DOUBTFUL.get(name, set())
    assert colliders.keys() == {each.name for each in bpy.data.objects if each.type == "MESH" and not each.parent}


@pytest.mark.parametrize("name", sample_scenes.SAMPLES)
def test_nothing_in_a_sample_is_ignored(scene, name):
    assert not read(sample_scenes.build(name))[1]


@pytest.mark.parametrize("now", [1, 40])
def test_a_wall_that_fades_out_is_there_while_it_can_be_seen(rig, now):
    made = material()
    alpha = made.node_tree.get_output_node("ALL").inputs[0].links[0].from_node.inputs["Alpha"]
    key(alpha, "default_value", {1: 1, 11: 0})
    box("Wall", (1, -2, 0), (1.2, 2, 2), made)
    bpy.context.scene.frame_set(now)
    colliders, _, (note,) = read(rig)
    assert "nearly invisible: 'Wall'." in note.sentence
    assert np.flatnonzero(colliders["Wall"].present).tolist() == list(range(7))


def test_setting_a_doubtful_deck_to_solid_ends_the_warning(rig):
    sheet("Deck", AHEAD, WIDE, 0.15).surefoot_collision = "SOLID"
    assert not read(rig)[2]


def test_grass_and_water_are_taken_out_of_the_ground_that_they_are_joined_to(rig):
    hurdle = polygons("Hurdle", [upright(2, (-0.5, 0.5), (0, 0.3))])
    joined(bpy.data.objects["Floor"], hurdle, polygons("Grass", blades()), sheet("Water", LAKE, WIDE, 0.15))
    colliders, _, messages = read(rig)
    assert len(colliders["Floor"].triangles) == 12 + 2
    assert [each.sentence.split(".")[0] for each in messages] == [
        "Ignored as water: part of 'Floor'",
        "Ignored as grass or leaves: part of 'Floor'",
    ]


@pytest.mark.parametrize("how", ["particles", "nodes"])
def test_scattered_grass_leaves_its_passive_ground_solid_and_does_not_count_towards_the_limit(rig, how, monkeypatch):
    ground, tuft = sheet("Lawn", AHEAD, (-1, 1), 0.01), polygons("Tuft", blades(4) * (0.02, 0.02, 1))
    bpy.context.scene.collection.objects.unlink(tuft)
    with bpy.context.temp_override(object=ground):
        bpy.ops.rigidbody.object_add(type="PASSIVE")
    if how == "particles":
        hair = ground.modifiers.new("Grass", "PARTICLE_SYSTEM").particle_system.settings
        hair.type, hair.render_type, hair.instance_object, hair.particle_size = "HAIR", "OBJECT", tuft, 0.25
        tuft.data.transform([(0, 1, 0, 0), (0, 0, 1, 0), (1, 0, 0, 0), (0, 0, 0, 1)])  # hair runs along Y
    else:
        tree, start, end = node_modifier(ground)
        kinds = "DistributePointsOnFaces", "ObjectInfo", "InstanceOnPoints", "JoinGeometry"
        points, source, scatter, both = (tree.nodes.new(f"GeometryNode{kind}") for kind in kinds)
        source.inputs[0].default_value, points.inputs["Density"].default_value = tuft, 100
        tree.links.new(source.outputs["Geometry"], scatter.inputs["Instance"])
        for node, socket in ((points, scatter.inputs[0]), (scatter, both.inputs[0]), (both, end)):
            tree.links.new(node.outputs[0], socket)
        for node in (points, both):
            tree.links.new(start, node.inputs[0])
    monkeypatch.setattr(meshes, "TRIANGLE_LIMIT", 100)
    colliders, ignored, _ = read(rig)
    assert (len(colliders["Lawn"].triangles), ignored) == (2, {"Lawn": "foliage"})


def test_the_tuft_that_is_scattered_is_grass_where_it_stands_too(rig):
    lawn, tuft = mesh("Lawn", blades()[:, 0], []), polygons("Tuft", [[(0, -0.01, 0), (0, 0.01, 0), (0.05, 0, 0.3)]])
    lawn.instance_type, tuft.parent = "VERTS", lawn
    assert read(rig)[1] == {"Lawn": "foliage", "Tuft": "foliage"}


def test_many_objects_make_one_message_about_the_nearest(rig):
    for corners in blades(40):
        polygons("Blade", [corners])
    (note,) = read(rig)[2]
    assert (
        note.subject
        == min(bpy.data.objects, key=lambda o: o.data.vertices[0].co.length if "Blade" in o.name else 9).name
    )
    assert "and 36 more. To collide with it, select it and set Collision to Solid." in note.sentence


def test_a_clip_that_goes_down_into_bare_water_wades(rig):
    bpy.data.objects.remove(bpy.data.objects["Floor"])
    speed = np.subtract(*list(joint(rig, "pelvis", (46, 1)).values()))[0]
    key(rig, "location", {1: (0, 0, 0), 46: (0, 0, -0.2 * speed)})
    sheet("Shore", LAKE, WIDE, lambda x, y: -0.2 * x)
    sheet("Sea", (0.4, 12), WIDE, -0.1)
    assert read(rig)[1] == {"Sea": "water"}


def test_a_cycle_on_the_spot_is_judged_where_it_will_go(on_the_spot):
    rig, ends = on_the_spot, (1, 90)
    sheet("Water", LAKE, WIDE, 0.15)
    polygons("Grass", blades() + np.array([8, 0, 0]))
    sheet("Deck", (2, 6), WIDE, 0.3)
    key(box("Belt", (-0.15, -0.2, -0.05), (0.15, 0.2, 0.05)), "location", joint(rig, "pelvis", range(1, 30)))
    key(
        box("Suitcase", (-0.2, -0.4, 0.3), (0.2, -0.3, 0.7)),
        "location",
        dict(zip(ends, [(0, 0, 0), (3.5, 0, 0)], strict=True)),
    )
    key(
        box("Cart", (-0.2, -0.9, 0.3), (0.2, -0.3, 0.7)),
        "location",
        dict(zip(ends, [(3, 0, 0), (-1, 0, 0)], strict=True)),
    )
    assert read(rig)[1] == {"Water": "water", "Grass": "foliage", "Belt": "rider", "Suitcase": "rider"}


def test_a_built_in_gait_may_reach_distant_grass(on_the_spot):
    polygons("Grass", blades(600) + np.array([16, 0, 0]))
    on_the_spot.surefoot.method, on_the_spot.surefoot.gait = "SIMBICON", "RUN"
    assert read(on_the_spot)[1] == {"Grass": "foliage"}


def test_the_judgement_is_the_same_in_centimetres(rig):
    sheet("Water", LAKE, WIDE, 0.15)
    polygons("Grass", blades())
    sheet("Deck", AHEAD, WIDE, 0.3)
    for thing in bpy.data.objects:
        thing.scale = thing.scale if thing.parent else (100, 100, 100)
    assert read(rig)[1] == {"Water": "water", "Grass": "foliage"}


def test_too_many_instances_are_refused_unless_they_are_set_to_ignore(rig, monkeypatch):
    heap = instancer("Heap", *(box("Stone", (at, 2, 0), (at + 1, 3, 1)) for at in range(4)))
    monkeypatch.setattr(pieces, "INSTANCE_LIMIT", 3)
    with pytest.raises(SurefootError, match="more than 3 instances, many of them in 'Heap'"):
        read(rig)
    heap.surefoot_collision = bpy.data.objects["Floor"].surefoot_collision = "IGNORE"
    assert read(rig)[:2] == ({}, {"Floor": "choice", "Heap": "choice"})


def test_the_choice_holds_at_every_depth_and_for_the_character_s_own(rig):
    rock, post = box("Rock", (2, 0, 0), (3, 1, 1)), box("Post", (4, 0, 0), (5, 1, 1))
    inner = instancer("Inner", rock)
    outer = instancer("Outer", inner, post)
    for thing, triangles in ((rock, 12), (inner, 12), (outer, 0)):
        thing.surefoot_collision = "IGNORE"
        colliders, ignored, _ = read(rig)
        assert (len(getattr(colliders.get("Outer"), "triangles", ())), ignored) == (triangles, {"Outer": "choice"})
        thing.surefoot_collision = "AUTO"
    bridge, hidden = box("Bridge", (1, -1, 0), (2, 1, 0.1)), box("Hidden", (1, -1, 0), (2, 1, 0.1))
    bridge.parent = rig
    hidden.hide_set(True)
    assert "Bridge" not in read(rig)[0]
    bridge.surefoot_collision = hidden.surefoot_collision = "SOLID"
    colliders, _, (note,) = read(rig)
    assert ("Bridge" in colliders, note.kind, note.subject) == (True, "solid_hidden", "Hidden")


def test_what_is_gripped_is_solid_and_cannot_be_ignored(rig):
    case = suitcase_on_two_keys(rig)
    bpy.ops.surefoot.add_grip(hand="RIGHT", target=case.name, first_frame=1)
    assert not read(rig)[1]
    case.surefoot_collision = "IGNORE"
    with pytest.raises(SurefootError, match="'Thing' is gripped, but its Collision is Ignore"):
        read(rig)


def test_the_button_sets_all_selected_with_no_rig_and_remove_all_data_clears_it(scene):
    things = [box("Box", (0, 0, 0), (1, 1, 1)) for _ in range(3)]
    assert not bpy.ops.surefoot.set_collision.poll()
    for thing in things[:2]:
        thing.select_set(True)
    bpy.ops.surefoot.set_collision(collision="IGNORE")
    assert collision_choices() == {thing.session_uid: "IGNORE" for thing in things[:2]}
    bpy.ops.surefoot.remove_all_data()
    assert not any(thing.is_property_set("surefoot_collision") for thing in things)


def test_the_choice_on_a_library_override_is_saved(scene, tmp_path):
    library, shot = str(tmp_path / "set.blend"), str(tmp_path / "shot.blend")
    bpy.data.libraries.write(library, {box("Pond", (0, 0, 0), (1, 1, 1))})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(library, link=True) as (_, wanted):
        wanted.objects = ["Pond"]
    bpy.context.scene.collection.objects.link(wanted.objects[0])
    studio.activate(wanted.objects[0])
    with pytest.raises(RuntimeError, match="make a library override"):
        bpy.ops.surefoot.set_collision(collision="IGNORE")
    studio.activate(wanted.objects[0].override_create(remap_local_usages=True))
    bpy.ops.surefoot.set_collision(collision="IGNORE")
    bpy.ops.wm.save_as_mainfile(filepath=shot)
    bpy.ops.wm.open_mainfile(filepath=shot)
    assert [thing.surefoot_collision for thing in bpy.context.scene.objects] == ["IGNORE"]


def test_the_report_and_the_overlay_show_what_was_ignored(rig):
    def boxes(frame):
        bpy.context.scene.frame_set(frame)
        found = [each for each, colour, _ in shapes.strokes(bpy.context.scene, rig) if colour == shapes.IGNORED]
        return np.reshape(found, (-1, 12 * 8 * 2, 3))

    case = suitcase_on_two_keys(rig)
    joined(bpy.data.objects["Floor"], sheet("Water", LAKE, WIDE, 0.15))
    with obedient_solver():
        bpy.ops.surefoot.simulate()
    assert "Ignored as water: part of 'Floor'" in str(
        json.loads(rig.animation_data.action["surefoot_report"])["warnings"]
    )
    around_the_case, around_the_water = boxes(40)
    np.testing.assert_allclose(around_the_case.mean(axis=0), np.add(case.location, (0, 0, -0.25)), atol=1e-4)
    np.testing.assert_allclose(
        [around_the_water.min(0), around_the_water.max(0)], [(-4, -4, 0.15), (12, 4, 0.15)], atol=1e-5
    )
    rig.surefoot.show_ignored = False
    assert not len(boxes(40))
