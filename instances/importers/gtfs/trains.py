"""A feed's trips, which the steps of the import fill in. Times are seconds into the service day."""

from attrs import Factory, define

from ....domain import Station
from .distances import Distance
from .routes import FeedRoute


@define
class FeedCall:
    """A train at a station. One that only its shape shows has no `sequence` and no `stop_id`."""

    sequence: int | None
    stop_id: str
    station: Station
    platform: str
    arrival: int
    departure: int
    is_passing: bool = False
    """The train runs through, so no leg ends here."""
    leg: str = ""
    """The id of the instance's leg that takes the train on from here, if any."""


@define(eq=False)
class FeedTrain:
    """One run of a trip of the feed."""

    number: str
    """Its trip_short_name, if it has one."""
    trip_id: str
    route_id: str
    route: FeedRoute
    block: str
    direction: str
    shape_id: str
    name: str
    line: str
    """The instance's names for its train and its line."""
    calls: list[FeedCall] = Factory(list)
    distances: list[Distance] = Factory(list)
    """From each call to the next."""
    start_time: int | None = None
    """Set where frequencies.txt runs the trip many times."""
    is_exact: bool = True
    """False where frequencies.txt gives only a headway."""
    continues: "FeedTrain | None" = None
    """The trip before this one, where the feed has one train in several."""
    copies: list["FeedTrain"] = Factory(list)
    """Other trips with the same stops and times."""

    @property
    def stations(self) -> tuple[str, ...]:
        """The codes of its calls' stations, in order."""
        return tuple(call.station.code for call in self.calls)
