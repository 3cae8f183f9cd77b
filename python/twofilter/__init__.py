"""Two-filter smoothing. In every array the step comes first, and NaN marks what is missing.

Bad input raises ValueError, with the place and the cause; mostly it is one of the kinds of `Error`.
`twofilter.dask` spreads work over a cluster.
"""
from ._core import BackwardModel, DestinationFilter, FixedLagSmoother, FixedLagStepSmoother, Gate
from ._core import version as __version__
from .errors import DataError, Error, MethodError, ModelError
from .fitting import backward_filter, fit, forward_filter, log_likelihood, sample_posterior
from .models import (Destination, Equation, Facts, Mode, Model, Motion, MotionFunction, Prior,
                     Sensor, SequenceModel, Switching, TimedModel, Waypoint, load_model,
                     measurements_of)
from .results import (ArrivalLaw, Classes, Disturbances, Estimates, Evaluation, Filtered, Fitted,
                      Innovation, Simulation, Smoothed, TimedEstimate)
from .scenarios import evaluate, simulate
from .sequences import (classify, convert, destination_probabilities, map_noise, noise_from_path,
                        path_from_noise, to_sequence)
from .smoothing import BatchSmoother, smooth
from .tracks import TrackOptions, smooth_tracks, track_noise

__all__ = [
    "ArrivalLaw", "BackwardModel", "BatchSmoother", "Classes", "DataError", "Destination",
    "DestinationFilter", "Disturbances", "Equation", "Error", "Estimates", "Evaluation", "Facts",
    "Filtered", "Fitted", "FixedLagSmoother", "FixedLagStepSmoother", "Gate", "Innovation",
    "MethodError", "Mode", "Model", "ModelError", "Motion", "MotionFunction", "Prior", "Sensor",
    "SequenceModel", "Simulation", "Smoothed", "Switching", "TimedEstimate", "TimedModel",
    "TrackOptions", "Waypoint", "__version__", "backward_filter", "classify", "convert",
    "destination_probabilities", "evaluate", "fit", "forward_filter", "load_model",
    "log_likelihood", "map_noise", "measurements_of", "noise_from_path", "path_from_noise",
    "sample_posterior", "simulate", "smooth", "smooth_tracks", "to_sequence", "track_noise",
]
