"""The methods as the animator sees them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Method:
    number: int  # .blend files store it, so it is never changed or reused
    label: str
    tooltip: str
    settings: tuple[str, ...] = ()  # the properties of `rig.surefoot` that only some methods have


METHODS = {
    "AUTO": Method(
        0,
        "Auto",
        "The first choice for any clip. Follows it closely, adapts its steps, and retries wherever it would fall",
        ("effort",),
    ),
    "LQR": Method(
        1,
        "Style and Balance",
        "For walks on slopes and unsteady ground. Trades the clip's style against balance (linear quadratic regulator)",
        ("balance",),
    ),
    "MOMENTUM": Method(
        2, "Momentum", "For shoves and stumbles. Re-plans the body's momentum and its next steps as it goes"
    ),
    "RECTIFY": Method(
        3,
        "Rectify",
        "Alters the clip just enough for plain, springy joints to perform it. Slow, as it searches by trial",
        ("effort",),
    ),
    "MODAL": Method(
        4,
        "Anticipate",
        "For squats, jumps and heavy loads. Plans ahead, and reacts late as a person does (modal control)",
        ("anticipation", "reaction_delay"),
    ),
    "SIMBICON": Method(
        5,
        "Endless Gait",
        "A sturdy walk or run that keeps going and steers, from your cycle or from none (SIMBICON)",
        ("gait", "effort"),
    ),
    "LIMIT_CYCLE": Method(
        6,
        "Limit Cycle",
        "A regular walk that keeps going, from your cycle or from none. Tries out each step before taking it",
        ("gait",),
    ),
    "LEARNED": Method(
        7, "Learned", "Learns a controller from your clip, which can be saved and used again", ("effort",)
    ),
    "RAGDOLL": Method(8, "Ragdoll", "No balance: the body falls, holding the clip's poses as firmly as Tone says"),
}
