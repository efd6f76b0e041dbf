"""Which trains to run, and with which units. docs/guide/selection.md has the rules."""

from .answer import Selection
from .check import verify_selection
from .export import selection_instance
from .files import load_netgraph, load_selection, save_selection
from .netgraph import Coupling, Depot, Exclusion, Mission, Netgraph, Pattern, PatternStop, Platform
from .settings import SelectSettings
from .solving import select_trains

__all__ = [
    "Coupling",
    "Depot",
    "Exclusion",
    "Mission",
    "Netgraph",
    "Pattern",
    "PatternStop",
    "Platform",
    "SelectSettings",
    "Selection",
    "load_netgraph",
    "load_selection",
    "save_selection",
    "select_trains",
    "selection_instance",
    "verify_selection",
]
