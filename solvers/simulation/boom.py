"""The boom that keeps a planar character in its plane: it slides, lifts and pitches freely, and is weightless."""

import numpy as np
import pybullet

from ..body.kinematics import State
from ..job import Array
from ..maths.rotations import to_xyzw
from .urdf import ENGINE_AXES

_MASS = 1e-3  # [kg] of each of its three links


def attach_boom(client: int, body: int, normal: Array, state: State) -> None:
    """Tie a multibody's pelvis, in this state, to the vertical plane through it with that `normal` (3,)."""
    forward, nothing, upright = np.cross(normal, [0, 0, 1]), [[0, 0, 0]] * 3, [[0, 0, 0, 1]] * 3
    axes = np.array([forward, [0, 0, 1], normal])
    boom = pybullet.createMultiBody(
        basePosition=state.pose.root.tolist(),
        linkMasses=[_MASS] * 3,
        linkCollisionShapeIndices=[-1] * 3,
        linkVisualShapeIndices=[-1] * 3,
        linkPositions=nothing,
        linkOrientations=upright,
        linkInertialFramePositions=nothing,
        linkInertialFrameOrientations=upright,
        linkParentIndices=[0, 1, 2],
        linkJointTypes=[pybullet.JOINT_PRISMATIC, pybullet.JOINT_PRISMATIC, pybullet.JOINT_REVOLUTE],
        linkJointAxis=axes.tolist(),
        physicsClientId=client,
    )
    pelvis = state.pose.joints[0]
    speeds = [*(axes[:2] @ state.velocity[:3]), normal @ pelvis @ state.velocity[3:6]]
    pybullet.changeDynamics(boom, -1, linearDamping=0, angularDamping=0, physicsClientId=client)
    for joint, speed in enumerate(speeds):
        pybullet.changeDynamics(boom, joint, localInertiaDiagonal=[_MASS] * 3, physicsClientId=client)
        pybullet.setJointMotorControl2(boom, joint, pybullet.VELOCITY_CONTROL, force=0, physicsClientId=client)
        pybullet.resetJointState(boom, joint, 0.0, speed, physicsClientId=client)
    turn = to_xyzw(pelvis @ ENGINE_AXES).tolist()
    tie = pybullet.createConstraint(
        boom, 2, body, -1, pybullet.JOINT_FIXED, *nothing, turn, upright[0], physicsClientId=client
    )
    pybullet.changeConstraint(tie, maxForce=1e6, erp=0.8, physicsClientId=client)
