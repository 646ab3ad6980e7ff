"""Height and unit from a skeleton's proportions."""

import pytest
from support.skeletons import at_rest, build, placed, without
from surefoot.solvers.body.size import infer_metres_per_unit, standing_height

CROWN = 1.79


def height(specimen):
    return standing_height(specimen.skeleton, specimen.matrices, specimen.bone_map)


def unit(specimen, scene_unit):
    return infer_metres_per_unit(specimen.skeleton, specimen.matrices, specimen.bone_map, scene_unit)


def test_height_does_not_depend_on_the_pose():
    for specimen in (at_rest(build()), build(), placed(build(), turn=(1.5, 0, 0))):
        assert height(specimen) == pytest.approx(CROWN, abs=0.02)


@pytest.mark.parametrize("missing", ["Head|Neck", "Foot|Toe", "Spine"])
def test_height_is_estimated_for_missing_parts(missing):
    assert height(without(build(), missing)) == pytest.approx(CROWN, rel=0.06)


def test_a_big_head_counts():
    assert height(build(head=3)) == pytest.approx(CROWN + 0.4, abs=0.02)


@pytest.mark.parametrize(("scale", "scene_unit"), [(1, 1), (0.3, 1), (2, 1), (100, 0.01), (3.28, 0.3048)])
def test_a_plausible_character_keeps_the_scenes_unit(scale, scene_unit):
    assert unit(placed(build(), scale), scene_unit) == scene_unit


@pytest.mark.parametrize(("scale", "scene_unit"), [(100, 1), (0.01, 1), (1, 0.01), (1 / 0.0254, 1), (1000, 1)])
def test_a_common_unit_is_recognised(scale, scene_unit):
    assert unit(placed(build(), scale), scene_unit) == pytest.approx(1 / scale)


def test_any_other_size_becomes_an_adult():
    assert unit(placed(build(), 17.7), 1) * 17.7 == pytest.approx(1, abs=0.03)
