"""Put a character together from links of any number and arrangement."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..job import ARM_PARTS, LEG_PARTS, Array
from ..maths.rotations import length
from .anatomy import SEGMENTS, kind_of
from .bulk import Box
from .character import Character
from .joints import Joint
from .parts import Capsule, ContactPoints, Leg, Limb, Link, Sole

_LARGEST = 1.5  # times an adult's part, up to which the floor under its inertia stays an adult's


def make_link(part: str, parent: int, offset: Array, box: Box, mass: float, body_mass: float, joint: Joint) -> Link:
    """A link of `mass` [kg] that fills a box, with an athlete's torque limits for `body_mass` [kg]."""
    segment, squares = SEGMENTS[kind_of(part)], box.half**2
    outsize = max(box.half.max() / max(segment.half_size) / _LARGEST, 1.0)  # a longer lever is given more torque
    inertia = np.maximum(mass * (squares.sum() - squares) / 3.5, segment.least_inertia * body_mass * outsize**2)
    torque = np.array(segment.torque) * body_mass
    return Link(part, parent, offset, joint, mass, box.centre, inertia, (box.capsule(),), torque, torque, torque)


def assemble(name: str, links: Sequence[Link], soles: Mapping[int, Sole]) -> Character:
    """The limbs are found by the links' kinds. `soles` has one for each foot's link, which ends a leg."""
    links, legs = list(links), []
    spheres: list[tuple[int, Array, float]] = []
    for foot, sole in soles.items():
        chain = _chain_to(links, foot, LEG_PARTS)
        toe = next((i for i, link in enumerate(links) if link.parent == foot and link.kind == "toe"), None)
        own = _sole_spheres(links, foot, toe, sole)
        legs.append(Leg(chain, _outward(links, chain), toe, sole, len(spheres) + np.arange(len(own))))
        spheres += own
        for link in {link for link, _, _ in own}:
            shapes = tuple(Capsule(centre, centre, radius) for owner, centre, radius in own if owner == link)
            links[link] = replace(links[link], shapes=shapes)
        lift = sole.radius + 0.012 - sole.depth  # clear of the ground, but there for an edge between the spheres
        instep = Capsule(np.array([sole.heel + 0.01, 0, lift]), np.array([sole.ball[0] - 0.02, 0, lift]), sole.radius)
        links[foot], shin = replace(links[foot], shapes=(*links[foot].shapes, instep)), chain[-2]
        links[shin] = replace(links[shin], shapes=(_off_the_ground(links[shin].shapes[0], links[foot].offset, sole),))
    parents = {link.parent for link in links}
    tips = [i for i, link in enumerate(links) if link.kind in ARM_PARTS and i not in parents]
    arms = [Limb(chain, _outward(links, chain)) for chain in (_chain_to(links, tip, ARM_PARTS) for tip in tips)]
    return Character(tuple(links), name, tuple(legs), tuple(arms), ContactPoints.of(spheres))


def _chain_to(links: list[Link], end: int, kinds: Sequence[str]) -> tuple[int, ...]:
    parent = links[end].parent
    return (*_chain_to(links, parent, kinds), end) if links[parent].kind in kinds else (end,)


def _outward(links: list[Link], chain: tuple[int, ...]) -> int:
    """By where it hangs among its like. Limbs that hang from one point take turns."""
    first = links[chain[0]]
    like = [i for i, link in enumerate(links) if (link.parent, link.kind) == (first.parent, first.kind)]
    aside = first.offset[1] - np.mean([links[i].offset[1] for i in like])
    return int(np.sign(aside)) if abs(aside) > 1e-6 else 1 - 2 * (like.index(chain[0]) % 2)


def _sole_spheres(links: list[Link], foot: int, toe: int | None, sole: Sole) -> list[tuple[int, Array, float]]:
    """A pair each under the heel, the ball and the toe's tip."""
    # The ball's pair is on the toe, so that the toe joint stays still while the heel lifts.
    front = [(foot, sole.tip)] if toe is None else [(toe, sole.ball[0]), (toe, sole.tip)]
    return [
        (link, np.array([x, y, sole.radius - sole.depth]) - (links[link].offset if link == toe else 0.0), sole.radius)
        for link, x in [(foot, sole.heel), *front]
        for y in (sole.half_width, -sole.half_width)
    ]


def _off_the_ground(shin: Capsule, ankle: Array, sole: Sole) -> Capsule:
    """The shin's capsule, laid along the bone and ending high enough never to scrape before the sole does."""
    span = float(length(ankle))
    radius = min(shin.radius, 0.3 * span)
    return Capsule(0.1 * ankle, ankle * max(0.1, 1 - max(2 * radius - sole.depth + 0.02, 0.03) / span), radius)
