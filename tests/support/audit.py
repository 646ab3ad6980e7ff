"""Hold a motion to Newton's and Euler's laws, without trusting the code that stepped it.

Around each call of `pybullet.stepSimulation` the audit reads the multibodies' states, and checks in numpy that

    M(q) (v' - v) / dt + h(q, v) = (0, torques + stops) + J^T (contacts + pushes + assist + grips + boom)
    q' = q + v' dt

The first six rows are the balance of linear and angular momentum, and the others show any strength that a joint was
not given. Gravity and the pushes are taken from the job. Between two steps nothing may change at all.

pybullet does not tell its stops' torques. One acts about a link's own axis, in a step that begins with that angle at or
past its stop, and only inwards. Any such torque is allowed, and no other.
"""

from unittest import mock

import numpy as np
import pybullet
from surefoot.solvers.body.dynamics import Dynamics
from surefoot.solvers.body.kinematics import difference
from surefoot.solvers.maths.rotations import cross

_UNEXPLAINED = 0.05  # [N] and [N m]; under a ten-thousandth of the body's weight
_BOOM_GIVE = 0.03  # more on a boom, which is not quite rigid
_BOOM_MASSES = np.array([3e-3, 3e-3, 2e-3])  # [kg] that move with the pelvis along each axis
_BOOM_INERTIA = 1e-3  # [kg m^2]
_SPEED_CAP = 100.0  # [rad/s] at which pybullet cuts off a joint's speed
_AT_THE_STOP = 1e-6  # [rad]
_GRIP_OVERSHOOT = np.sqrt(3)  # for one physics step, when the direction of its force jumps


class Audit:
    """A context in which every physics step of `world` is checked. `commands` has each multibody's, by control step."""

    def __init__(self, world, job, commands):
        self.world, self.job, self.commands = world, job, commands
        self.states, self.count = [multibody.state() for multibody in world.multibodies], 0
        self.client, self.dt = world.scenery.engine.client, 1 / (job.fps * world.steps_a_frame * world.substeps)
        self.grip_forces = {}
        self._step, self._patch = pybullet.stepSimulation, mock.patch.object(pybullet, "stepSimulation", self._audited)

    def __enter__(self):
        self._patch.start()
        return self

    def __exit__(self, *error):
        self._patch.stop()

    @property
    def frame(self):
        return self.job.first_frame + self.count * self.dt * self.job.fps

    def assert_untouched(self):
        """Since the last physics step."""
        for multibody, state in zip(self.world.multibodies, self.states, strict=True):
            now = multibody.state()
            for ours, theirs in zip(_numbers(now), _numbers(state), strict=True):
                assert np.array_equal(ours, theirs), f"the state was set from outside at frame {self.frame:g}"

    def _audited(self, **options):
        self.assert_untouched()
        self._step(**options)
        for index, multibody in enumerate(self.world.multibodies):
            before, after = self.states[index], multibody.state()
            moved = difference(multibody.character, before.pose, after.pose) / self.dt
            assert np.abs(moved - after.velocity).max() < 1e-3, f"a jump at frame {self.frame:g}"
            self._assert_balance(index, multibody, before, after)
            self.states[index] = after
        self.count += 1

    def _assert_balance(self, index, multibody, before, after):
        character, command = multibody.character, self.commands[index][self.count // self.world.substeps]
        dynamics = Dynamics(character, before, np.array(self.job.gravity))
        unexplained = dynamics.mass_matrix @ (after.velocity - before.velocity) / self.dt + dynamics.bias
        capped = _capped(dynamics, command.torques, after.velocity, self.dt)
        unexplained[6:] -= command.torques
        if command.pelvis_wrench is not None:
            unexplained -= dynamics.on_pelvis(command.pelvis_wrench[None])[0]
        if forces := [*self._contacts(multibody), *self._pushes(index, dynamics)]:
            links, points, vectors = map(np.array, zip(*forces, strict=True))
            unexplained -= np.einsum("ki,kin->n", vectors, dynamics.point_jacobians(links, points))
        if character.plane is not None:  # it carries the boom's three grams
            acceleration = (after.velocity - before.velocity)[:6] / self.dt
            unexplained[:3] += _BOOM_MASSES * (acceleration[:3] - self.job.gravity)
            unexplained[3:6] += _BOOM_INERTIA * acceleration[3:]
        unexplained = self._without_joints(multibody, dynamics, unexplained, capped)
        worst = np.abs(unexplained).argmax()
        what = "force" if worst < 3 else "torque" if worst < 6 else "joint torque"
        limit = _UNEXPLAINED + _BOOM_GIVE * (character.plane is not None)
        assert abs(unexplained[worst]) < limit, f"a hidden {what} of {unexplained[worst]:.3g} at frame {self.frame:g}"

    def _contacts(self, multibody):
        """(link, point, force) of each contact. It must be with something of the job's, and within its cone."""
        scenery, multibodies = self.world.scenery, {other.body for other in self.world.multibodies}
        bodies = {piece.body for pieces in scenery.pieces for piece in pieces} | set(scenery.tiles.laid)
        # All of them, since asking for one body's turns some normals round, but not their friction.
        for point in pybullet.getContactPoints(physicsClientId=self.client):
            (load, first, first_way, second, second_way), normal = point[9:], point[7]
            for own, sign in ((0, 1), (1, -1)):
                if point[1 + own] != multibody.body or not (load or first or second):
                    continue
                other = point[2 - own]
                assert other in multibodies or other in bodies, f"a contact with nothing at frame {self.frame:g}"
                friction = 1.0 if other in multibodies else self.job.colliders[scenery.owner(other)].friction
                grip = 1.001 * friction * load + 0.01
                assert np.hypot(first, second) <= grip, f"a contact sticks at frame {self.frame:g}"
                force = sign * np.array([load, first, second]) @ np.array([normal, first_way, second_way])
                yield multibody.ids.index(point[3 + own]), point[5 + own], force

    def _pushes(self, index, dynamics):
        """(link, point, force) of the job's pushes, each spread over the control steps that it touches."""
        character, length = dynamics.character, self.dt * self.world.substeps
        start = self.count // self.world.substeps * length
        for push in self.job.performers[index].pushes if self.job.performers else ():
            begins = (push.frame - self.job.first_frame) / self.job.fps
            overlap = max(min(start + length, begins + push.duration) - max(start, begins), 0.0)
            link = character.nearest_link(push.part)
            yield link, dynamics.placement.points(link, character.coms[link]), np.array(push.force) * overlap / length

    def _without_joints(self, multibody, dynamics, unexplained, capped):
        """Less what closed hands can give at their palms, the boom across its plane, the stops and the cap on speed."""
        character, forces, turns = multibody.character, [], [dynamics.mass_matrix[capped]] if len(capped) else []
        hands = [hand for hand in self.world.hands_of(character).values() if hand.state.grasp is not None]
        for hand in hands:
            assert hand.grip.first_frame - 1e-3 <= self.frame <= hand.grip.last_frame + 1, "a grip outside its frames"
            link = np.array([hand.link])
            forces.append(dynamics.point_jacobians(link, dynamics.placement.points(link, character.palm(hand.link)))[0])
            if any(each.mass and each.name == hand.grip.collider for each in self.job.colliders):
                turns.append(dynamics.turn_jacobians(link)[0])
        if (normal := character.plane) is not None:
            up, nothing = np.array([0.0, 0.0, 1.0]), np.zeros(3)
            turns.append(
                dynamics.on_pelvis(np.array([[*nothing, *normal], [*up, *nothing], [*cross(up, normal), *nothing]]))
            )
        is_explained = np.abs(unexplained).max() < _UNEXPLAINED
        stops = np.zeros((0, character.dof_count)) if is_explained else _stops(character, dynamics.pose)
        ways = np.concatenate([*forces, *turns, stops]).T
        if not ways.size:
            return unexplained
        amounts = np.linalg.lstsq(ways, unexplained, rcond=None)[0]
        inwards = amounts[len(amounts) - len(stops) :]
        inwards[inwards < 0] = 0.0
        for hand, force in zip(hands, amounts[: 3 * len(hands)].reshape(-1, 3), strict=True):
            shares = self.grip_forces.setdefault(hand, [])
            shares.append(np.linalg.norm(force) / hand.grip.strength)
            assert shares[-1] < _GRIP_OVERSHOOT + 1e-3, f"a grip is too strong at frame {self.frame:g}"
            assert sum(shares[-8:]) < 8 * 1.15, f"a grip is too strong at frame {self.frame:g}"
        return unexplained - ways @ amounts


def _stops(character, pose):
    """(K, n) a unit torque inwards on each joint axis that is at or past its stop."""
    joints = [link.joint for link in character.links]
    angles = character.per_dof(
        np.array([each.stop_angles(turn) for each, turn in zip(joints, pose.joints, strict=True)])
    )
    stops = character.per_dof(np.array([each.stops for each in joints]))
    axes = 3 + np.flatnonzero(np.abs(angles[3:]) >= stops[3:] - _AT_THE_STOP)
    return -np.sign(angles[axes, None]) * np.eye(character.dof_count)[3 + axes]


def _capped(dynamics, torques, reached, dt):
    """The joints' degrees of freedom that were at the cap in a step, before its contacts were solved or after."""
    forces = np.append(np.zeros(6), torques) - dynamics.bias
    free = dynamics.velocity + dt * np.linalg.solve(dynamics.mass_matrix, forces)
    return 6 + np.flatnonzero(np.maximum(np.abs(free), np.abs(reached))[6:] >= _SPEED_CAP - 1e-6)


def _numbers(state):
    return state.pose.root, state.pose.joints, state.velocity
