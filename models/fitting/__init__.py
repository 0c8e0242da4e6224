"""Least-squares fitting: arrays in, ranked `Fit`s out."""

from models.fitting.custom import fit_function
from models.fitting.model import Model, Parameter
from models.fitting.ranking import fit_models
from models.fitting.result import Fit
from models.fitting.samples import Samples, SignalError

__all__ = ["Fit", "Model", "Parameter", "Samples", "SignalError", "fit_function", "fit_models"]
