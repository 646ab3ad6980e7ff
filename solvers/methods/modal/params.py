"""The modal controller's constants, for a body of the standard size."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ModalParams:
    """A plan pays 1 for each (m/s^2)^2 s of modal force beyond the reference's, and these prices for its errors.

    A mode's `rate` [1/s] is the error of speed that is as bad as one metre of position.
    """

    low_limit: float = 100.0  # [1/s^2] omega^2 under which a mode is planned over the window
    damping: float = 6.0  # [1/s] of the modes that bend the body
    rigid_price: float = 60.0  # [1/s] of an error of speed at the window's end
    rigid_rates: tuple[float, ...] = (3.3, 3.3, 8.0, 6.0, 6.0, 6.0)
    on_the_way: float = 3.0  # [1/s] share of that price which each second inside the window pays
    rigid_weights: tuple[float, ...] = (1.2, 1.2, 3.0, 1.3, 1.3, 1.3)  # on all of a mode's costs
    low_price: float = 200.0  # [1/s]
    low_rate: float = 10.0
    swing_window: float = 0.18  # [s] the low modes' longest while a foot is in the air, which must clear the ground
    high_share: float = 0.35  # of a high mode's error that one step is to undo
    # How unwelcome the correction for contact is in each kind of mode.
    rigid_firmness: float = 15.0
    unaware_firmness: float = 2.0  # of the rigid modes before a push is noticed: the joints' springs take it
    bending_firmness: float = 7.0
