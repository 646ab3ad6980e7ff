import bpy
import numpy as np
import pytest
from mathutils import Euler, Quaternion
from support.control_rigs import edit_bones
from surefoot.addon.animation.transforms import continuous, from_matrices, inverse, to_matrices
from surefoot.addon.bake.controls.constraint_graph import ConstraintGraph
from surefoot.addon.bake.controls.parent_space import space_under
from surefoot.addon.bake.keys.reduction import needed_rows, slopes_of
from surefoot.solvers.maths import rotations
from surefoot.solvers.maths.rotations import affine

EULERS = ["XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX"]
REST = {"QUATERNION": [1, 0, 0, 0], "AXIS_ANGLE": [0, 0, 1, 0]}


@pytest.mark.parametrize("mode", EULERS)
def test_eulers_are_blenders_even_in_gimbal_lock(mode):
    angles = np.random.default_rng(0).uniform(-9, 9, (40, 3))
    angles[:10, "XYZ".index(mode[1])] = np.pi / 2
    turns = to_matrices(angles, mode)
    np.testing.assert_allclose(turns, [Euler(each, mode).to_matrix() for each in angles], atol=1e-5)
    np.testing.assert_allclose(from_matrices(turns, mode, angles), angles, atol=1e-6)
    np.testing.assert_allclose(to_matrices(from_matrices(turns, mode, 0 * angles), mode), turns, atol=1e-6)


@pytest.mark.parametrize("mode", [*EULERS, *REST])
def test_three_somersaults_have_no_jump(mode):
    turns = rotations.exp(np.linspace(0, 6 * np.pi, 400)[:, None] * rotations.unit(np.array([0.2, 1, 0.1])))
    values = continuous(from_matrices(turns, mode, np.tile(REST.get(mode, [0, 0, 0]), (400, 1))), mode)
    np.testing.assert_allclose(to_matrices(values, mode), turns, atol=1e-6)
    assert np.abs(np.diff(values, axis=0)).max() < 0.5


def test_inverse():
    random = np.random.default_rng(1)
    matrices = affine(random.normal(size=(20, 3, 3)), random.normal(size=(20, 3)))
    np.testing.assert_allclose(inverse(matrices), np.linalg.inv(matrices), atol=1e-9)
    assert np.isfinite(inverse(np.zeros((1, 4, 4)))).all()


@pytest.mark.parametrize("inherit_scale", ["FULL", "FIX_SHEAR", "ALIGNED", "AVERAGE", "NONE", "NONE_LEGACY"])
@pytest.mark.parametrize(("inherits_rotation", "local_location"), [(True, True), (False, True), (True, False)])
def test_a_bones_space_is_blenders(scene, inherit_scale, inherits_rotation, local_location):
    bpy.ops.object.armature_add()
    rig = bpy.context.object

    def edit(bones):
        bones[0].tail, bones[0].name = (0.2, 0.3, 1), "parent"
        child = bones.new("child")
        child.head, child.tail, child.roll, child.parent = (0.1, 0.2, 1), (1, 0.5, 1.2), 0.4, bones["parent"]
        bones["parent"].parent = bones.new("shearing")
        bones["shearing"].tail = (1, 0, 0)
        child.inherit_scale, child.use_inherit_rotation = inherit_scale, inherits_rotation
        child.use_local_location = local_location

    edit_bones(rig, edit)
    shearing, parent, child = rig.pose.bones
    shearing.scale = (1, 1.4, 0.8)
    parent.location, parent.rotation_quaternion, parent.scale = (1, 2, 3), Quaternion((1, 2, 3), 0.7), (1.2, 0.7, 1.5)
    child.location, child.rotation_quaternion, child.scale = (0.3, 0.1, 0.2), Quaternion((3, 1, 2), 1), (0.9, 1.3, 1.1)
    bpy.context.view_layer.update()
    joint = ConstraintGraph(rig, ("shearing", "parent", "child"), ())[2]
    values = [np.array([each]) for each in (child.location, child.rotation_quaternion, child.scale)]
    space = space_under(joint, np.array([parent.matrix]))
    np.testing.assert_allclose(space.pose(joint, *values)[0], child.matrix, atol=1e-5)
    location, turns, scale = space.channels(np.array([child.matrix]), values[2])
    np.testing.assert_allclose([location, scale], values[::2], atol=1e-5)
    np.testing.assert_allclose(turns[0], child.rotation_quaternion.to_matrix(), atol=1e-5)


def test_a_straight_line_needs_only_its_ends():
    line = np.linspace([0, 1], [5, -2], 50)
    assert needed_rows(line, slopes_of(line, False), np.full(50, 1e-9)).tolist() == [0, 49]
