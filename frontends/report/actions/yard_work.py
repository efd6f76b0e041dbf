"""What a plan asks for inside the yards."""

from collections.abc import Iterator

from attrs import evolve

from ....domain import Transfer
from ....domain.yard_tracks import Relocation
from .differences import PlanView
from .instructions import Action


def transfers(new: PlanView, old: PlanView) -> Iterator[Action]:
    """The transfers between yard areas that are new, and those to come that are no longer wanted."""
    for transfer in new.plan.transfers:
        if transfer not in old.plan.transfers:
            action = _transfer(transfer, "Transfer")
            yield evolve(action, text=action.text + _tracks_of(new, transfer), check="assumed")
    for transfer in old.plan.transfers:
        is_kept = any(evolve(t, unit_names=transfer.unit_names) == transfer for t in new.plan.transfers)
        if not is_kept and transfer.start >= new.now:
            yield evolve(_transfer(transfer, "Do not transfer"), kind="drop move")


def _transfer(transfer: Transfer, order: str) -> Action:
    units = "+".join([transfer.type] * transfer.units)
    return Action(
        kind="transfer",
        text=f"{order} {units} from area {transfer.from_area} to area {transfer.to_area}.",
        time=transfer.start,
        station=transfer.station,
        units=transfer.unit_names,
    )


def _tracks_of(view: PlanView, transfer: Transfer) -> str:
    text = ""
    for unit in transfer.unit_names:
        stays = [stay for stay in view.plan.track_stays if stay.unit == unit and stay.track]
        left = [s.track for s in stays if s.end == transfer.start and s.area == transfer.from_area]
        reached = [s.track for s in stays if s.start == transfer.start and s.area == transfer.to_area]
        if left and reached:
            text += f" {unit} from track {left[-1]} to track {reached[0]}."
    return text


def relocations(new: PlanView, old: PlanView) -> Iterator[Action]:
    """The relocations from now on that are new, and those that are no longer wanted."""
    for relocation in new.plan.relocations:
        if relocation.time >= new.now and relocation not in old.plan.relocations:
            yield evolve(_relocation(new, relocation, "Relocate"), check="assumed")
    for relocation in old.plan.relocations:
        if relocation.time >= new.now and relocation not in new.plan.relocations:
            yield evolve(_relocation(old, relocation, "Do not relocate"), kind="drop move")


def _relocation(view: PlanView, relocation: Relocation, order: str) -> Action:
    own, time = [stay for stay in view.plan.track_stays if stay.unit == relocation.unit], relocation.time
    source = next((view.track_end(s, leaves=True) for s in own if s.end == time), relocation.from_track)
    target = next((view.track_end(s, leaves=False) for s in own if s.start == time), relocation.to_track)
    return Action(
        kind="relocate",
        text=f"{order} {relocation.unit} from track {source} to track {target}.",
        time=relocation.time,
        station=relocation.station,
        yard=relocation.to_track,
        area=relocation.area,
        units=(relocation.unit,),
    )
