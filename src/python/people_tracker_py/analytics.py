"""What `GroundTracker` works out from its tracks. Units are metres, seconds and radians."""

import uuid
from dataclasses import dataclass

from ._arrays import Floats, Integers


@dataclass(frozen=True)
class Forecast:
    """Everyone's next seconds. Each array but `seconds` has a row for each person."""

    ids: Integers
    seconds: Floats
    #: Their second axis goes with `seconds`; it is left out if that is one number.
    positions: Floats
    covariances: Floats
    #: How near each comes to the robot by the last of the seconds, and in how many seconds.
    closest_distances: Floats
    closest_times: Floats


@dataclass(frozen=True)
class Followed:
    """The followed person. Once they are lost, it is as they were last seen."""

    #: "seen", "predicted" or "lost".
    state: str
    #: Of the track that they have, or had last. It can change while they are hidden.
    id: int
    uuid: uuid.UUID
    position: tuple[float, float]
    heading: float
    unseen: float


@dataclass(frozen=True)
class Event:
    """Someone has entered or left a zone, or crossed a line."""

    time: float
    id: int
    uuid: uuid.UUID
    #: "enter", "leave", "cross_in" or "cross_out".
    kind: str
    name: str
    #: With "leave", how long they stayed.
    dwell: float | None


@dataclass(frozen=True)
class Count:
    """The state of one zone or line."""

    #: False while no detector is being fused; and for how long that was so, in all.
    known: bool
    unknown_for: float
    #: Entries or crossings inward, and exits or crossings outward.
    inward: int
    outward: int
    #: For a zone, each occupant's id and the time since they entered.
    occupants: dict[int, float]


@dataclass(frozen=True)
class Path:
    """Where and when someone was seen who will not come back under this id."""

    id: int
    uuid: uuid.UUID
    times: Floats
    positions: Floats
