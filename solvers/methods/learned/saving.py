"""Learned controllers as plain text: JSON, with each array as its shape and its deflated little-endian bytes."""

import base64
import json
import zlib
from typing import Any

import numpy as np

from ...body.character import Character
from ...errors import SurefootError
from ...job import Array
from ..rectify.track import leg_channels
from .lessons import OUTLINE_POSES, Lesson
from .skill import Knowledge, Skill

FORMAT, VERSION = "surefoot learned controller", 1
_TOLERANCE = 0.02  # [m, rad or s] within which a lesson or a body is the one that was learned
_OFF_A_HINGE = (
    0.07  # [rad] likewise across a hinge, which may have been a ball with the clip's play when it was learned
)
_LARGEST_ARRAY = 64_000_000  # [bytes] hours of samples; a small text could otherwise inflate to fill the memory
_HALF, _WHOLE, _FULL = "<f2", "<i4", "<f8"


def _build(character: Character, dt: float) -> Array:
    """What a skill depends on besides its lesson."""
    return np.r_[character.plane is None, 100 * dt, character.masses, character.offsets.ravel()]


def _saved_axes(character: Character) -> Array:
    """3 * link + axis of an action's saved columns: a toe's pitch and all three of any other joint, hinge or not."""
    return np.flatnonzero(np.array([(link.kind != "toe", 1, link.kind != "toe") for link in character.links]))[3:]


def _is_like(old: Array, new: Array, tolerance: Array | float = _TOLERANCE) -> bool:
    return old.shape == new.shape and bool((np.abs(old - new) <= tolerance).all())


def _is_of(known: Knowledge, lesson: Lesson, character: Character) -> bool:
    """A slightly other frame rate or size leaves the outline alike, but may change the count of samples."""
    outline, is_free = lesson.outline(), np.isin(np.arange(3, 3 * len(character.links)), character.free_axes)
    angles = np.tile(np.where(is_free, _TOLERANCE, _OFF_A_HINGE), OUTLINE_POSES)
    tolerances = np.append(np.full(len(outline) - len(angles), _TOLERANCE), angles)
    return _is_like(known.outline, outline, tolerances) and known.displacement.shape[1:2] == (len(lesson.track),)


def dumps(character: Character, dt: float, knowledge: tuple[Knowledge, ...]) -> str:
    def packed(values: Array, kind: str) -> list[Any]:
        return [values.shape, base64.b64encode(zlib.compress(values.astype(kind).tobytes())).decode()]

    def skill(each: Skill) -> list[Any]:
        actions = np.zeros((len(each), 2, len(axes := _saved_axes(character))))
        actions[..., np.isin(axes, character.free_axes)] = each.actions
        return [packed(each.features, _HALF), packed(actions, _HALF), packed(each.at, _WHOLE)]

    lessons = [
        {
            "outline": packed(known.outline, _FULL),
            "displacement": packed(known.displacement, _HALF),
            "skill": skill(known.skill),
            "balance": None if known.balance is None else skill(known.balance),
            "refinements": known.refinements,
        }
        for known in knowledge
    ]
    return json.dumps(
        {"format": FORMAT, "version": VERSION, "build": packed(_build(character, dt), _FULL), "lessons": lessons}
    )


def recalled(text: str, character: Character, lessons: list[Lesson], feature_count: int) -> list[Knowledge | None]:
    """What `text` holds for each lesson; None where the clip or the body has changed since."""
    if not text:
        return [None] * len(lessons)
    name = f'The learned controller saved with "{character.name}"'
    try:
        data = json.loads(text)
        if data["format"] != FORMAT:
            raise ValueError
        if data["version"] > VERSION:
            raise SurefootError(f"{name} is from a newer Surefoot; update Surefoot, or clear it to learn afresh.")
        fits = data["version"] == VERSION and _is_like(
            _unpacked(data["build"], _FULL), _build(character, lessons[0].dt)
        )
        saved = [_knowledge(each, character) for each in data["lessons"]] if fits else []
        found = [next((known for known in saved if _is_of(known, each, character)), None) for each in lessons]
        for known, lesson in zip(found, lessons, strict=True):
            if known is not None:
                _check(known, lesson, character, feature_count)
    except (ValueError, KeyError, TypeError, OverflowError, zlib.error, RecursionError) as error:
        raise SurefootError(f"{name} is damaged; clear it to learn afresh.") from error
    return found


def _unpacked(packed: list[Any], kind: str) -> Array:
    shape, text = packed
    inflater = zlib.decompressobj()
    values = np.frombuffer(inflater.decompress(base64.b64decode(text), _LARGEST_ARRAY), kind).reshape(shape)
    if not inflater.eof or not np.isfinite(values).all():
        raise ValueError
    return values


def _knowledge(data: dict[str, Any], character: Character) -> Knowledge:
    def skill(parts: list[Any]) -> Skill:
        features, actions, at = (
            _unpacked(part, kind) for part, kind in zip(parts, (_HALF, _HALF, _WHOLE), strict=True)
        )
        if actions.shape[-1:] != (len(axes),):
            raise ValueError
        return Skill(features, actions[..., np.isin(axes, character.free_axes)], at)

    axes = _saved_axes(character)

    outline, displacement = _unpacked(data["outline"], _FULL), _unpacked(data["displacement"], _HALF)
    balance = None if data["balance"] is None else skill(data["balance"])
    return Knowledge(outline, displacement, skill(data["skill"]), balance, int(data["refinements"]))


def _check(known: Knowledge, lesson: Lesson, character: Character, feature_count: int) -> None:
    """Raises ValueError unless the arrays fit each other and the lesson."""
    if known.displacement.shape != (2, len(lesson.track), len(leg_channels(character))):
        raise ValueError
    for skill in (each for each in (known.skill, known.balance) if each is not None):
        count = len(skill)
        shapes = skill.features.shape, skill.actions.shape, skill.at.shape
        if not count or shapes != ((count, feature_count), (count, 2, character.dof_count - 6), (count,)):
            raise ValueError
        if not 0 <= skill.at.min() <= skill.at.max() < len(lesson.followed(skill is known.balance).track):
            raise ValueError
