"""Bone detection on skeletons of every family, however they are disguised."""

from dataclasses import replace

import numpy as np
import pytest
from support import skeleton_families as families
from support.puppet import about
from support.skeleton_families import FAMILIES
from support.skeletons import at_rest, build, placed, renamed, reordered, reparented, rerolled, travelling, without
from surefoot.solvers.body.detection import check_bone_map, detect_bones, guess_bones
from surefoot.solvers.errors import SurefootError
from surefoot.solvers.job import Skeleton
from surefoot.solvers.maths.rotations import exp

BUILDS = {
    "cartoon": {"legs": 0.55, "trunk": 0.8, "arms": 0.7, "width": 1.2, "head": 2.5, "droop": 0.3},
    "lanky": {"legs": 1.3, "trunk": 0.85, "arms": 1.2, "width": 0.8, "droop": 1.3},
    "ape": {"legs": 0.7, "trunk": 1.2, "arms": 1.5, "width": 1.6, "droop": 1.2},
}


def detect(specimen):
    return detect_bones(specimen.skeleton, specimen.matrices)


def assert_found(specimen):
    assert detect(specimen) == specimen.bone_map


@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_is_mapped_in_motion_and_at_rest(family):
    specimen = build(FAMILIES[family])
    assert_found(specimen)
    assert_found(at_rest(specimen))


def test_a_wrist_that_never_turns_gives_way_to_the_hand_on_it():
    table = families.BUILDER.replace(
        "{Left|Right}Hand {Left|Right}ForeArm hand knuckle",
        "{Left|Right}Wrist {Left|Right}ForeArm hand hand>knuckle@0.6 ~forearm\n"
        "{Left|Right}Hand {Left|Right}Wrist hand>knuckle@0.6 fingertip",
    )
    assert_found(build(table))


@pytest.mark.parametrize("proportions", BUILDS)
@pytest.mark.parametrize("family", ["mixamo", "vrm", "daz", "max_biped", "rigify_deform", "misleading", "dressed"])
def test_stylised_bodies_are_mapped_without_names(family, proportions):
    assert_found(renamed(build(FAMILIES[family], **BUILDS[proportions]), np.random.default_rng(0)))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", FAMILIES)
def test_renaming_reordering_rerolling_and_rescaling_keep_the_map(family, seed):
    random = np.random.default_rng(seed)
    specimen = build(FAMILIES[family], droop=random.uniform(0, 1), legs=random.uniform(0.85, 1.15))
    specimen = placed(specimen, 10 ** random.uniform(-2, 2), (0, 0, random.uniform(-3, 3)), random.normal(size=3))
    assert_found(renamed(reordered(rerolled(specimen, random), random), random))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", [family for family in FAMILIES if family != "character_creator"])
def test_reparenting_keeps_the_map(family, seed):
    random = np.random.default_rng(seed)
    assert_found(renamed(reparented(build(FAMILIES[family]), random), random))


@pytest.mark.parametrize("family", ["mixamo", "unreal", "character_creator", "daz", "loose_feet", "rigify_deform"])
def test_bones_may_point_anywhere(family):
    random = np.random.default_rng(5)
    assert_found(renamed(rerolled(build(FAMILIES[family]), random, axes=(1, 1, 1)), random))


@pytest.mark.parametrize("seed", range(4))
def test_names_swapped_among_the_bones_do_not_mislead(seed):
    specimen = build(families.BUILDER + families.fingers("{Left|Right}Hand"))
    names = specimen.skeleton.names
    swapped = dict(zip(names, map(str, np.random.default_rng(seed).permutation(names)), strict=True))
    found = detect_bones(replace(specimen.skeleton, names=tuple(swapped.values())), specimen.matrices)
    limbs = [part for part in specimen.bone_map if "." in part and "toe" not in part]
    assert [found[part] for part in limbs] == [swapped[specimen.bone_map[part]] for part in limbs]


def test_a_skeleton_with_no_parents_at_all():
    specimen = build()
    assert_found(
        replace(specimen, skeleton=replace(specimen.skeleton, parents=np.full(len(specimen.skeleton.names), -1)))
    )


@pytest.mark.parametrize(
    "missing",
    ["Toe", "Hand", "Neck", "Foot|Toe", "Shoulder", "Toe|Hand|Neck|Foot|Shoulder", "Head|Neck", "Arm|Hand|Shoulder"],
)
def test_missing_parts_are_left_out(missing):
    specimen = without(build(), missing)
    assert_found(specimen)
    assert_found(renamed(specimen, np.random.default_rng(0)))


def test_a_single_arm_is_found_by_its_names():
    assert_found(without(build(), "Right(Shoulder|Arm|ForeArm|Hand)"))


def test_one_bone_for_the_back_is_the_chest():
    found = detect(without(build(), "Spine$|Spine1"))
    assert found["chest"] == "Spine2"
    assert "spine" not in found


def test_a_deforming_root_that_stays_behind_is_not_the_pelvis():
    specimen = travelling(build("Root - floor pelvis\n" + families.BUILDER.replace("Hips -", "Hips Root")), (0, -0.3))
    specimen.matrices[:, 0] = specimen.skeleton.rest[0]
    assert_found(specimen)


def test_a_mesh_that_covers_only_the_head_does_not_hide_the_body():
    specimen = build()
    deforms = np.array([name == "Head" for name in specimen.skeleton.names])
    assert_found(replace(specimen, skeleton=replace(specimen.skeleton, deforms=deforms)))


@pytest.mark.parametrize("rest", ["collapsed", "in a line", "lying"])
def test_the_rest_pose_may_be_anything(rest):
    specimen = renamed(build(families.DAZ), np.random.default_rng(0))
    matrices = specimen.skeleton.rest.copy()
    if rest == "lying":
        matrices = about(np.zeros(3), exp(np.array([np.pi / 2, 0, 0]))) @ matrices
    else:
        matrices[:, :3, :3], matrices[:, :3, 3] = np.eye(3), 0
        matrices[:, 1, 3] = (rest == "in a line") * 0.1 * np.arange(len(matrices))
    assert_found(replace(specimen, skeleton=replace(specimen.skeleton, rest=matrices)))


def test_sides_follow_the_body_and_not_the_names():
    found = detect(placed(build(), scale=-1, turn=(0, np.pi, 0)))
    assert (found["thigh.L"], found["hand.L"]) == ("RightUpLeg", "RightHand")


@pytest.mark.parametrize("motion", ["cartwheel", "handstand", "crawl"])
def test_a_person_who_is_not_upright_is_still_a_biped(motion):
    specimen = renamed(build(), np.random.default_rng(0))
    matrices = specimen.matrices.copy()
    angles = {
        "cartwheel": np.linspace(0, 2 * np.pi, 31),
        "handstand": np.full(31, np.pi),
        "crawl": np.full(31, np.pi / 2),
    }
    axis = np.array([1.0, 0, 0] if motion == "crawl" else [0, 1.0, 0])
    matrices = about(np.array([0, 0, 1.0]), exp(angles[motion][:, None] * axis))[:, None] @ matrices
    if motion == "crawl":
        for bone, name in enumerate(build().skeleton.names):
            if limb := next(
                (
                    part
                    for part, words in (("upper_arm", "Arm Hand"), ("thigh", "Leg Foot Toe"))
                    if any(word in name for word in words.split())
                ),
                None,
            ):
                pivot = specimen.heads(f"{limb}.{name[0]}", matrices)[0]
                matrices[:, bone] = about(pivot, exp(-np.pi / 2 * axis)) @ matrices[:, bone]
    assert_found(replace(specimen, matrices=matrices))
    # A file without a bind pose has the first frame for its rest pose.
    assert_found(replace(specimen, matrices=matrices, skeleton=replace(specimen.skeleton, rest=matrices[0])))


@pytest.mark.parametrize(
    "animal", [families.QUADRUPED, families.SPIDER, families.SNAKE], ids=["dog", "spider", "snake"]
)
def test_an_animal_is_refused(animal):
    for specimen in (build(animal), renamed(placed(build(animal), 100), np.random.default_rng(0))):
        with pytest.raises(SurefootError, match="biped"):
            detect(specimen)
        assert isinstance(guess_bones(specimen.skeleton, specimen.matrices), dict)


@pytest.mark.parametrize(
    ("missing", "named"),
    [("Leg|Foot|Toe", "thigh.L"), ("Right(UpLeg|Leg|Foot|Toe)", "thigh.R"), ("Right(Leg|Foot|Toe)", "shin.R")],
)
def test_a_missing_leg_is_named(missing, named):
    specimen = without(build(), missing)
    with pytest.raises(SurefootError, match=f"{named}.*bone map"):
        detect(specimen)
    assert guess_bones(specimen.skeleton, specimen.matrices)["hand.L"] == "LeftHand"


def test_nameless_arms_are_not_taken_for_legs():
    with pytest.raises(SurefootError, match="thigh"):
        detect(renamed(without(build(), "Leg|Foot|Toe"), np.random.default_rng(0)))


@pytest.mark.parametrize("seed", range(20))
def test_guessing_never_raises(seed):
    random, count = np.random.default_rng(seed), 2 * seed
    matrices = np.tile(np.eye(4), (3, count, 1, 1))
    matrices[..., :3, 3] = random.integers(-2, 3, (count, 3)) * (seed % 5 > 0)
    matrices[: seed % 4, : seed % 3] = np.nan if seed % 2 else 0
    parents = np.array([random.integers(max(bone - 3, -1), bone) for bone in range(count)], dtype=int)
    skeleton = Skeleton(
        tuple(map(str, range(count))), parents, matrices[-1], random.random(count), random.random(count) < 0.8
    )
    found = guess_bones(skeleton, matrices)
    assert len(set(found.values())) == len(found)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"shin.R": None}, "shin.R"),
        ({"head": "Skull"}, 'no bone "Skull" for head'),
        ({"tail": "Neck"}, 'unknown part "tail"'),
        ({"head": "Hips"}, "both pelvis and head"),
        ({"forearm.L": None}, "hand.L but no forearm.L"),
        ({"thigh.L": "LeftLeg", "shin.L": "LeftUpLeg"}, "swap"),
    ],
)
def test_a_faulty_map_is_refused_with_its_fault(edit, message):
    specimen = build()
    with pytest.raises(SurefootError, match=message):
        check_bone_map(specimen.skeleton, {part: bone for part, bone in (specimen.bone_map | edit).items() if bone})
