"""Least-squares fitting: arrays in, ranked `Fit`s out."""

from models.fitting.custom import fit_function
from models.fitting.model import Model, Parameter
from models.fitting.result import Fit
from models.fitting.samples import Samples, SignalError
from models.fitting.screening import fit_models

__all__ = ["Fit", "Model", "Parameter", "Samples", "SignalError", "fit_function", "fit_models"]
