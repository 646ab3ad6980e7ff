"""Which patches touch what, and when. Detection, the animator's overrides, the planner and the QP all read this."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..body.character import Character
from ..job import Array
from ..maths.signals import runs
from .contact import Contact


class Schedule:
    """A character's contacts over N samples. It never changes: an edit gives another.

    The stances come first, in order of their start, and the pads' contacts follow.
    """

    def __init__(self, character: Character, samples: int, contacts: Iterable[Contact]) -> None:
        self.character, self.samples, legs = character, samples, len(character.legs)
        self.contacts = tuple(sorted(contacts, key=lambda each: (each.patch >= legs, each.start, each.end)))
        self.stances = tuple(each for each in self.contacts if each.patch < legs)
        self.holds = self.contacts[len(self.stances) :]

    def __iter__(self) -> Iterator[Contact]:
        return iter(self.contacts)

    @cached_property
    def index(self) -> Array:
        """(N, Q) the contact that each patch is in, or -1."""
        index = np.full((self.samples, self.character.patch_count), -1)
        for number, contact in enumerate(self.contacts):
            if (index[contact.span, contact.patch] >= 0).any() or not 0 <= contact.start < contact.end <= self.samples:
                raise ValueError(f"Patch {contact.patch} cannot be down from sample {contact.start} to {contact.end}.")
            index[contact.span, contact.patch] = number
        return index

    @cached_property
    def standing(self) -> Array:
        """(N, K) bool for each leg."""
        return self.index[:, : len(self.character.legs)] >= 0

    def with_contacts(self, contacts: Iterable[Contact]) -> "Schedule":
        return Schedule(self.character, self.samples, contacts)

    def edited(self, drop: Iterable[Contact] = (), add: Iterable[Contact] = ()) -> "Schedule":
        """Without some of its contacts, and with others. To reorder a contact, drop it and add it at another start."""
        gone = set(map(id, drop))
        return self.with_contacts([*(each for each in self.contacts if id(each) not in gone), *add])

    def covering(self, patch: int, start: int, end: int) -> Contact | None:
        """That patch's contact which lasts over all these samples."""
        return next((c for c in self.contacts if c.patch == patch and c.start <= start and end <= c.end), None)

    def step_origins(self) -> list[int]:
        """For each stance, the one from which it is a step: the last before it under the same girdle, or -1."""
        latest, origins = dict[int, int](), []
        for index, stance in enumerate(self.stances):
            origins.append(latest.get(girdle := self.character.girdles[stance.patch], -1))
            latest[girdle] = index
        return origins

    def retimed(self, at: Array) -> "Schedule":
        """Read at ascending fractional samples `at`. Contacts that it never reaches are dropped."""
        contacts, nearest = [], np.round(at)
        for contact in self.contacts:
            own = np.arange(contact.start, contact.end)
            for start, end in runs((nearest >= contact.start) & (nearest < contact.end)):
                path = np.column_stack([np.interp(at[start:end], own, curve) for curve in contact.path.T])
                contacts.append(replace(contact, start=start, path=path))
        return Schedule(self.character, len(at), contacts)
