"""Incidents: a disruption that unfolds change by change, and the plans that are accepted on the way."""

from .incident import Incident, ProposedPlan, load_incident, save_incident
from .log import StaleProposalError

__all__ = ["Incident", "ProposedPlan", "StaleProposalError", "load_incident", "save_incident"]
