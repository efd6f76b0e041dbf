"""For each station with yard areas: what stands on each track over the day."""

from collections.abc import Sequence

from attrs import frozen
from markupsafe import Markup

from ....domain.places import YardArea
from ....domain.yard_tracks import TrackStay
from ....infrastructure.areas import yard_areas
from ..actions.differences import PlanView
from ..charts.track_plan import natural_order
from ..charts.yard import yard_chart
from ..names import station_name


@frozen(kw_only=True)
class AreaView:
    """One yard area, and its chart if a unit ever stands on a track of it."""

    name: str
    tracks: str
    opening: str
    chart: Markup | None


@frozen(kw_only=True)
class YardView:
    """A station's areas, by name."""

    name: str
    areas: Sequence[AreaView]
    relocations: int


def yard_views(view: PlanView) -> list[YardView]:
    """For the stations where the plan keeps stock by area."""
    instance, plan = view.instance, view.plan
    stations = {station for station, _, _ in plan.area_stock} | {stay.station for stay in plan.track_stays}
    times = [time for stay in plan.track_stays for time in (stay.start, stay.end) if time is not None]
    times += [view.now] if plan.now is not None or not times else []
    period = max(min(times) - 3600, 0), max(times) + 3600
    found = []
    for code in sorted(stations & instance.layouts.keys()):
        areas = [_area_view(view, code, area, period) for area in yard_areas(instance, code).values()]
        relocations = sum(relocation.station == code for relocation in plan.relocations)
        if areas:
            found.append(YardView(name=station_name(instance, code), areas=areas, relocations=relocations))
    return found


def _area_view(view: PlanView, station: str, area: YardArea, period: tuple[int, int]) -> AreaView:
    plan = view.plan
    stays: dict[str, list[TrackStay]] = {}
    for stay in plan.track_stays:
        if stay.station == station and (stay.track in area.tracks if stay.track else stay.area == area.name):
            stays.setdefault(stay.track, []).append(stay)
    order = sorted(area.tracks, key=natural_order)
    closures = plan.disruption.closures if plan.disruption else ()
    chart = yard_chart(
        {track: stays[track] for track in (*order, "") if track in stays},
        area.tracks,
        period,
        title=f"Area {area.name}",
        types=list(view.instance.type_by_name),
        failed=view.failed_units,
        closures=[closure for closure in closures if closure.station == station],
        relocations=[relocation for relocation in plan.relocations if relocation.station == station],
        now=plan.now,
    )
    opening = sorted(
        (kind, n) for (s, a, kind), n in plan.area_stock.items() if (s, a) == (station, area.name)
    )
    return AreaView(
        name=area.name,
        tracks=", ".join(order) + ("" if area.length_m is None else f" ({area.length_m:,.0f} m)"),
        opening=", ".join(f"{count} × {kind}" for kind, count in opening if count) or "none",
        chart=chart if stays else None,
    )
