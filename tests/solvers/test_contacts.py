"""The schedule of contacts and their friction, against known answers."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import nnls
from support.bodies import character_of
from support.performers import performer
from surefoot.solvers.contacts.contact import Contact, Mode, Surface
from surefoot.solvers.contacts.friction import force_edges
from surefoot.solvers.contacts.schedule import Schedule
from surefoot.solvers.maths.rotations import length, unit

SAMPLES, LEFT, RIGHT, PAD = 40, 0, 1, 2


@pytest.fixture(scope="module")
def character():
    body = character_of(performer("stand", 0.1))
    return body.with_pads([(body.index["hand.L"], np.zeros(3), 0.03)])


def contact(patch, start, end):
    """Its pitch is the number of the sample."""
    still = Contact.still(patch, start, end, Surface(np.array([start, patch, 0.0]), np.eye(3)))
    return still.with_pitch(np.arange(start, end))


def spans(contacts):
    return [(each.patch, each.start, each.end) for each in contacts]


@pytest.fixture
def schedule(character):
    given = [(PAD, 2, 9), (LEFT, 22, 40), (RIGHT, 10, 25), (LEFT, 0, 12)]
    return Schedule(character, SAMPLES, [contact(*each) for each in given])


def test_stances_come_in_order_and_before_the_holds(schedule):
    assert spans(schedule) == [(LEFT, 0, 12), (RIGHT, 10, 25), (LEFT, 22, 40), (PAD, 2, 9)]
    assert spans(schedule.holds) == [(PAD, 2, 9)] and schedule.step_origins() == [-1, 0, 1]
    assert schedule.index[[8, 11, 12]].tolist() == [[0, -1, 3], [0, 1, -1], [-1, 1, -1]]
    assert schedule.covering(RIGHT, 10, 25) is schedule.stances[1] and schedule.covering(RIGHT, 10, 26) is None


def test_an_edit_adds_drops_or_reorders_and_leaves_the_original_alone(schedule):
    before, (first, second, third) = schedule.index.copy(), schedule.stances
    assert spans(schedule.edited(add=[contact(RIGHT, 0, 5)]).stances) == [(RIGHT, 0, 5), *spans(schedule.stances)]
    assert not schedule.edited([second]).standing[:, RIGHT].any()
    later = schedule.edited([second], [replace(second, start=24)])
    assert spans(later.stances) == [*spans([first, third]), (RIGHT, 24, 39)] and later.index[24, :2].tolist() == [1, 2]
    np.testing.assert_array_equal(schedule.index, before)


@pytest.mark.parametrize("span", [(LEFT, 11, 15), (PAD, 0, 20), (RIGHT, 30, 41), (PAD, -3, -1), (RIGHT, 30, 30)])
def test_an_overlap_and_a_contact_that_is_empty_or_out_of_range_are_refused(schedule, span):
    with pytest.raises(ValueError, match=f"Patch {span[0]} cannot be down"):
        schedule.edited(add=[contact(*span)]).standing.any()


def test_half_the_pace_doubles_the_contacts_and_a_window_drops_what_it_misses(schedule):
    slow = schedule.retimed(np.arange(78) / 2 + 0.1)
    assert spans(slow) == [(LEFT, 0, 23), (RIGHT, 19, 49), (LEFT, 43, 78), (PAD, 3, 17)]
    assert spans(schedule.retimed(np.arange(12.0, 24))) == [(RIGHT, 0, 12), (LEFT, 10, 12)]


@pytest.mark.parametrize("seed", range(10))
def test_random_edits_and_retimings_agree_with_a_plain_table(character, seed):
    random, table = np.random.default_rng(seed), np.zeros((SAMPLES, 3), bool)
    schedule = Schedule(character, SAMPLES, ())
    for _ in range(40):
        drop, start = [each for each in schedule if random.random() < 0.1], int(random.integers(SAMPLES))
        new, left = (
            contact(int(random.integers(3)), start, min(start + int(random.integers(1, 12)), SAMPLES)),
            table.astype(int),
        )
        for each in drop:
            left[each.span, each.patch] = 0
        left[new.span, new.patch] += 1
        if left.max() > 1:
            with pytest.raises(ValueError, match="cannot be down"):
                schedule.edited(drop, [new]).standing.any()
            continue
        schedule, table = schedule.edited(drop, [new]), left > 0
        np.testing.assert_array_equal(schedule.index >= 0, table)
        assert all((schedule.index[each.span, each.patch] == number).all() for number, each in enumerate(schedule))
        assert (np.diff([each.start for each in schedule.stances]) >= 0).all()
    at = np.sort(random.uniform(0, SAMPLES - 1, random.integers(5, 100)))
    retimed = schedule.retimed(at)
    np.testing.assert_array_equal(retimed.index >= 0, table[np.round(at).astype(int)])
    for each in retimed:
        source = schedule.contacts[schedule.index[round(at[each.start]), each.patch]]
        assert each.surface is source.surface
        np.testing.assert_allclose(each.pitch, at[each.span].clip(source.start, source.end - 1))


NORMALS = unit(np.vstack([np.eye(3), -np.eye(3), np.random.default_rng(0).normal(size=(14, 3))]))
FRICTIONS = np.linspace(0.02, 2.0, len(NORMALS))


def split(edges):
    """The normal parts (K, 4) and the tangential parts (K, 4, 3)."""
    loads = np.einsum("kei,ki->ke", edges, NORMALS)
    return loads, edges - loads[..., None] * NORMALS[:, None]


def is_spanned(edges, force):
    return nnls(edges.T, force)[1] < 1e-9


@pytest.mark.parametrize("share", [0.5, 1.0])
def test_a_point_that_sticks_has_a_square_pyramid_inside_its_cone(share):
    edges = force_edges(NORMALS, FRICTIONS, share)
    (loads, sideways), reaches = split(edges), share * np.minimum(FRICTIONS, 1.2)  # no more is counted on
    np.testing.assert_allclose(length(sideways) / loads, np.tile(reaches[:, None], 4), atol=1e-9)
    ways = unit(np.cross(NORMALS, np.random.default_rng(1).normal(size=NORMALS.shape)))
    for own, normal, way, reach in zip(edges, NORMALS, ways, reaches, strict=True):
        assert is_spanned(own, normal + 0.7 * reach * way)
        assert not is_spanned(own, normal + 1.01 * reach * way) and not is_spanned(own, -normal)


def test_a_point_that_slides_has_coulombs_friction_against_its_slip():
    slips = np.cross(NORMALS, np.random.default_rng(2).normal(size=NORMALS.shape))
    modes = np.full(len(NORMALS), Mode.SLIDE)
    loads, sideways = split(force_edges(NORMALS, FRICTIONS, 0.5, modes, slips + 0.3 * NORMALS))
    assert (loads > 0).all()
    np.testing.assert_allclose(sideways, -loads[..., None] * (FRICTIONS[:, None] * unit(slips))[:, None], atol=1e-6)


def test_a_grip_gives_any_force_whatever_the_friction():
    forces = np.random.default_rng(3).normal(size=(10, 3))
    for own, normal in zip(
        force_edges(NORMALS, 0 * FRICTIONS, 0.5, np.full(len(NORMALS), Mode.GRIP)), NORMALS, strict=True
    ):
        assert all(is_spanned(own, force) for force in (normal, -normal, *forces))


def test_points_of_all_modes_share_one_array():
    modes = np.arange(len(NORMALS)) % len(Mode)
    slips = np.cross(NORMALS, [1, 2, 3]) * (modes == Mode.SLIDE)[:, None]
    together = force_edges(NORMALS, FRICTIONS, 0.8, modes, slips)
    for mode in Mode:
        at = modes == mode
        alone = force_edges(NORMALS[at], FRICTIONS[at], 0.8, modes[at], slips[at] if mode is Mode.SLIDE else None)
        np.testing.assert_allclose(together[at], alone, atol=1e-6)
