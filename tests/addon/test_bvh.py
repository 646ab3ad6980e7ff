"""A BVH gives the same motion however it was saved, or one sentence about what is wrong with it."""

import locale
import random
import re
import sys

import bpy
import numpy as np
import pytest
from support.damage import damaged
from surefoot.addon.cli import files
from surefoot.addon.cli.formats.bvh import import_bvh
from surefoot.addon.cli.formats.bvh_text import parse
from surefoot.solvers.errors import SurefootError

PLAIN = """HIERARCHY
ROOT Hüfte
{
  OFFSET 0.0 0.0 0.0
  CHANNELS 6 Xposition Yposition Zposition Zrotation Xrotation Yrotation
  JOINT Left_Leg
  {
    OFFSET 0.0 -1.5 0.0
    CHANNELS 3 Zrotation Xrotation Yrotation
    End Site
    {
      OFFSET 0.0 -2.0 0.0
    }
  }
}
MOTION
Frames: 2
Frame Time: 0.04
0.0 3.5 0.0 0.0 0.0 0.0 0.0 0.0 0.0
1.5 3.5 0.0 0.0 0.0 0.0 90.0 0.0 0.0
"""
HINGED = PLAIN.replace("3 Zrotation Xrotation Yrotation", "1 Zrotation").split("0.04\n")[0]
VARIANTS = {
    **{code: PLAIN.encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{repr(end): PLAIN.replace("\n", end).encode() for end in ("\r\n", "\r", "\r\r\n", " \n\n")},
    **{repr(space): PLAIN.replace(" ", space).encode() for space in ("\t", "\xa0")},
    **{f"padded {end!r}": (PLAIN + end).encode() for end in ("\x1a", "\0\0")},
    "no last break": PLAIN.strip().encode(),
    "decimal commas": PLAIN.replace(".", ",").encode(),
    "brace on the same line": re.sub(r"\n *{", " {", PLAIN).encode(),
    "tight colons": PLAIN.replace(": ", ":").encode(),
    "loose colons": PLAIN.replace(": ", " : ").encode(),
    "lower case": re.sub("[A-Z]{4,}", lambda word: word[0].lower(), PLAIN).encode(),
    "spaced name": PLAIN.replace("Left_Leg", "Left Leg").encode(),
    "too low a count": PLAIN.replace("Frames: 2", "Frames: 1").encode(),
    "one-axis joint": f"{HINGED}0.04\n0 3.5 0 0 0 0 0\n1.5 3.5 0 0 0 0 90\n".encode(),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_reads_as_the_plain_file(variant):
    assert parse(VARIANTS[variant], "a.bvh").tidy == re.sub(r"(?m)^ +", "", PLAIN)


def test_blender_gets_the_motion_of_a_file_from_windows(addon, tmp_path):
    (path := tmp_path / "KICK.BVH").write_bytes(PLAIN.replace(" ", "\t").replace("\n", "\r\n").encode("utf-8-sig"))
    files.open_clip(path, None)
    bpy.context.scene.frame_set(2)
    leg = bpy.data.objects["KICK"].pose.bones["Left_Leg"]
    assert (bpy.context.scene.render.fps, leg.parent.name) == (25, "Hüfte")
    np.testing.assert_allclose([leg.head, leg.tail], [[1.5, 0, 2], [3.5, 0, 2]], atol=1e-5)


@pytest.mark.skipif(sys.flags.utf8_mode, reason="Python ignores the system's code page")
def test_joints_keep_their_names_whatever_the_system_s_code_page(addon, tmp_path):
    (path := tmp_path / "kick.bvh").write_text(PLAIN.replace("Left_Leg", "左足"), encoding="utf-8")
    usual = locale.setlocale(locale.LC_CTYPE)
    locale.setlocale(locale.LC_CTYPE, "C")
    try:
        files.open_clip(path, None)
    finally:
        locale.setlocale(locale.LC_CTYPE, usual)
    bpy.context.scene.frame_set(2)
    bones = bpy.data.objects["kick"].pose.bones
    assert bones.keys() == ["Hüfte", "左足"]
    np.testing.assert_allclose(bones["左足"].tail, [3.5, 0, 2], atol=1e-5)


def test_a_file_cut_anywhere_says_so():
    data = PLAIN.encode()
    for length in range(len("HIERARCHY"), len(data) - len("0.0\n") + 1):
        with pytest.raises(SurefootError, match=r"'a\.bvh' is cut short"):
            parse(data[:length], "a.bvh")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (PLAIN, " \n", "is empty"),
        (PLAIN, "<html>", "Line 1 .* where a BVH has 'HIERARCHY'"),
        ("Hüfte", "H\udcfcfte", "Line 2 .* UTF-8"),
        ("90.0", "-1.#IND", "Line 20 .* '-1.#IND' where a BVH has a number"),
        ("90.0", "nan", "Line 20 .* a number"),
        ("90.0", "90 1", "Line 20 .* 10 values where the joints have 9"),
        ("0.0 3.5", "3.5", "Line 19 .* 8 values"),
        ("Frames: 2", "Frames: 3", "after 2 of the 3 frames"),
        ("0.04", "30", "Line 18 .* '30' where a BVH has the length of a frame"),
        ("3 Zrotation", "3 Xrotation", "Line 9 .* Xrotation twice"),
        ("}\nMOTION", "MOTION", "Line 15 .* 'MOTION' where"),
    ],
)
def test_a_fault_is_named_with_its_line(old, new, words):
    with pytest.raises(SurefootError, match=words):
        parse(PLAIN.replace(old, new).encode(errors="surrogateescape"), "a.bvh")


def test_a_damaged_file_is_refused_in_one_line_or_is_one_that_blender_reads(scene, tmp_path):
    rng, sources, accepted = random.Random(3), list(VARIANTS.values()), set()
    for _ in range(4000):
        try:
            accepted.add(parse(damaged(rng.choice(sources), rng), "a.bvh").tidy)
        except SurefootError as refusal:
            assert "a.bvh" in str(refusal)
            assert str(refusal).isprintable()
    assert len(accepted) > 20
    for text in sorted(accepted):
        assert parse(text.encode(), "a.bvh").tidy == text
        (path := tmp_path / "a.bvh").write_text(text, encoding="utf-8")
        import_bvh(path, None, None)
        bones = bpy.context.object.pose.bones
        assert np.isfinite([bone.matrix for bone in bones]).all()
        bpy.data.objects.remove(bpy.context.object)
