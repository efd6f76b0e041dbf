"""Named aims: what a reschedule should care about most, in place of weights that a dispatcher must guess."""

from collections.abc import Mapping

from attrs import evolve, field, frozen

from ..domain import InputError, Settings
from ..domain.errors import nearest

USUAL_AIM = "balanced"


@frozen(kw_only=True)
class Aim:
    """`factors` multiply the weights of `[reschedule]`, and `allows` names its options to turn on."""

    title: str
    factors: Mapping[str, float] = field(factory=dict)
    allows: tuple[str, ...] = ()


AIMS: Mapping[str, Aim] = {
    USUAL_AIM: Aim(title="Balanced"),
    "fewest_changes": Aim(
        title="Fewest changes", factors={"shortage_hour": 0.01, "off_balance_unit": 0.1, "changed_turn": 20}
    ),
    "most_seats": Aim(title="Most seats", factors={"changed_trip": 0.001}),
    # Conflicts and full yards rise with it, so that they stay worse than a cancellation.
    "fewest_cancellations": Aim(
        title="Fewest cancellations",
        factors={"cancelled_trip": 10, "conflict": 10, "overflow_carriage": 10},
        allows=("cut_short", "empty_runs"),
    ),
    "least_shunting": Aim(
        title="Least shunting",
        factors={"new_coupled_unit": 1000, "new_uncoupled_unit": 1000, "transferred_unit": 5},
    ),
}


def aim_name(written: str) -> str:
    """The name in `AIMS`, however it is capitalised, and with spaces or hyphens for underscores."""
    name = "_".join(written.lower().replace("-", " ").split())
    if name not in AIMS:
        hint = nearest(name, AIMS) or f"; choose one of {', '.join(AIMS)}"
        raise InputError(f"unknown aim {written!r}{hint}")
    return name


def aim_settings(settings: Settings, aim: str) -> Settings:
    """These settings, with their weights shifted toward an aim. Give them to `reschedule`.

    The aims are `balanced`, which changes nothing, `fewest_changes`, `most_seats`, `fewest_cancellations`
    and `least_shunting`.
    """
    chosen, weights = AIMS[aim_name(aim)], settings.reschedule
    changes = {name: getattr(weights, name) * factor for name, factor in chosen.factors.items()}
    changes |= dict.fromkeys(chosen.allows, True)
    return evolve(settings, reschedule=evolve(weights, **changes))
