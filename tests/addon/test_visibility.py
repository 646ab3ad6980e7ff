"""What is read does not depend on the viewport that the click came from."""

import bpy
import pytest
from surefoot.addon.read.scene.colliders import read_colliders, scenery
from surefoot.addon.read.visibility import is_visible


def cube(name, collection):
    bpy.ops.mesh.primitive_cube_add()
    thing = bpy.context.object
    thing.name = name
    thing.users_collection[0].objects.unlink(thing)
    collection.objects.link(thing)
    thing.select_set(False)
    return thing


def isolate(space):
    bpy.data.objects["Selected"].select_set(True)
    bpy.ops.view3d.localview(frame_selected=False)


def filter_types(space):
    space.show_object_viewport_mesh = space.show_object_viewport_empty = False


def hide_locally(space):
    space.use_local_collections = True
    bpy.ops.object.hide_collection(collection_index=1, toggle=True)


@pytest.mark.parametrize("narrow", [isolate, filter_types, hide_locally])
def test_a_viewport_hides_nothing(scene, narrow):
    context = bpy.context
    stage, kit = bpy.data.collections.new("Stage"), bpy.data.collections.new("Kit")
    context.scene.collection.children.link(stage)
    stairs, hidden = cube("Stairs", stage), cube("Hidden", stage)
    cube("Selected", context.scene.collection)
    cube("Part", kit)
    hidden.hide_set(True)
    instancer = bpy.data.objects.new("Instancer", None)
    instancer.instance_type, instancer.instance_collection = "COLLECTION", kit
    stage.objects.link(instancer)
    window = context.window_manager.windows[0]
    area = next(area for area in window.screen.areas if area.type == "VIEW_3D")
    with context.temp_override(window=window, area=area, region=area.regions[-1]):
        narrow(area.spaces.active)
        context.view_layer.update()
        assert not stairs.visible_get()
        assert is_visible(stairs, context.view_layer)
        assert not is_visible(hidden, context.view_layer)
        colliders = read_colliders(context, scenery(context, [], []), range(1, 3), 1.0, []).colliders
        assert context.area == area
    assert [collider.name for collider in colliders] == ["Instancer", "Selected", "Stairs"]
