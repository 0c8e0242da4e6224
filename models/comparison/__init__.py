"""Theory against measurement: a solver's prediction beside a log, and the inputs that explain the gap."""

from models.comparison.judging import affects, judge
from models.comparison.result import Comparison, FittedInput, Row
from models.comparison.theory import Evidence, Theory

__all__ = ["Comparison", "Evidence", "FittedInput", "Row", "Theory", "affects", "judge"]
