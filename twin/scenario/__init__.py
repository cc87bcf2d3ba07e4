"""Every parameter, declared once. Editors, validation, TOML, `--set` and the reference all derive from it."""

from twin.scenario.changes import Change
from twin.scenario.model import Scenario
from twin.scenario.parameters import PARAMETERS, Parameter, Value, with_values

__all__ = ["PARAMETERS", "Change", "Parameter", "Scenario", "Value", "with_values"]
