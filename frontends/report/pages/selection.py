"""The page of a selection: which trains run, what the missions get, and what it costs."""

from markupsafe import Markup

from ....planning.selection import Netgraph, Selection
from ....planning.selection.terms import coverage
from ..charts.plots import bar_chart
from ..charts.time_distance import AxisStation, TrainPath, time_distance
from ..wording import describe_gap
from .templating import render_page

_LEGEND = {"faint": "not chosen", "c0": "1 unit", "c2": "2 units", "c1": "3 or more"}
_MOST_DIAGRAMS = 30


def headline(netgraph: Netgraph, selection: Selection) -> str:
    if selection.objective is None:
        return "There is no plan." if selection.status == "infeasible" else "No plan was found."
    proof = "optimal" if selection.status == "optimal" else describe_gap(selection.gap)
    return (
        f"{len(selection.trains)} of {len(netgraph.trains)} trains run, with a fleet of "
        f"{sum(selection.opening_stock.values())}; cost {selection.objective:,.2f} ({proof})."
    )


def render_selection(netgraph: Netgraph, selection: Selection) -> str:
    costs = {name: term.cost for name, term in selection.terms.items() if term.cost}
    routes: dict[tuple[str, ...], list[str]] = {}
    for train in netgraph.trains.values():
        stations = tuple(train.stations)
        routes.setdefault(stations[::-1] if stations[::-1] in routes else stations, []).append(train.name)
    partners = {c.front: c.rear for c in selection.couplings} | {c.rear: c.front for c in selection.couplings}
    onward: dict[str, list[str]] = {}
    for link in selection.connections:
        onward.setdefault(link.from_trip, []).append(link.to_trip)
    for pair in netgraph.pairs:
        if pair.kind == "combine" and partners.get(pair.front.name) == pair.rear.name:
            onward[pair.rear.name] = onward.get(pair.front.name, [])
    return render_page(
        "selection.html",
        title=f"Train selection: {netgraph.name}" if netgraph.name else "Train selection",
        subtitle=headline(netgraph, selection),
        selection=selection,
        offered=netgraph.trains,
        names={station.code: station.name or station.code for station in netgraph.stations},
        missions=coverage(netgraph, selection),
        partners=partners,
        onward=onward,
        cost_chart=bar_chart(list(costs), {"cost": list(costs.values())}, title="Cost by term")
        if costs
        else "",
        diagrams=[_diagram(netgraph, selection, *route) for route in list(routes.items())[:_MOST_DIAGRAMS]],
    )


def _diagram(
    netgraph: Netgraph, selection: Selection, stations: tuple[str, ...], trains: list[str]
) -> Markup:
    names = {station.code: station.name or station.code for station in netgraph.stations}
    km = {call.station: call.km for call in netgraph.trains[trains[0]].calls}
    runs = []
    for name in sorted(trains, key=lambda name: name in selection.trains):
        units = selection.trains.get(name, ())
        points = [
            (t, km[call.station])
            for call in netgraph.trains[name].calls
            for t in (call.arrival, call.departure)
        ]
        style = list(_LEGEND)[min(len(units), 3)]
        runs.append(TrainPath(points, style, label="+".join(units), title=f"{name} {'+'.join(units)}"))
    stops = [AxisStation(names[code], km[code]) for code in stations]
    title = f"{stops[0].name} – {stops[-1].name}"
    return time_distance(stops, runs, title=title, legend=_LEGEND, height=200)
