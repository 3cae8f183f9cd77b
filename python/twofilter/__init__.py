"""Two-filter smoothing. In every array the step comes first, and NaN marks what is missing.

Bad input raises ValueError, with the place and the cause. `twofilter.dask` spreads work over a
cluster.
"""
from ._core import BackwardModel, FixedLagSmoother, FixedLagStepSmoother
from ._core import version as __version__
from .models import (Equation, Model, Motion, Prior, Sensor, SequenceModel, TimedModel, Waypoint,
                     load_model)
from .results import Classes, Estimates, Evaluation, Simulation, Smoothed, TimedEstimate
from .scenarios import evaluate, simulate
from .sequences import (classify, convert, destination_probabilities, map_noise, noise_from_path,
                        path_from_noise, to_sequence)
from .smoothing import BatchSmoother, smooth
from .tracks import TrackOptions, smooth_tracks, track_noise

__all__ = [
    "BackwardModel", "BatchSmoother", "Classes", "Equation", "Estimates", "Evaluation",
    "FixedLagSmoother", "FixedLagStepSmoother", "Model", "Motion", "Prior", "Sensor",
    "SequenceModel", "Simulation", "Smoothed", "TimedEstimate", "TimedModel", "TrackOptions",
    "Waypoint", "__version__", "classify", "convert", "destination_probabilities", "evaluate",
    "load_model", "map_noise", "noise_from_path", "path_from_noise", "simulate", "smooth",
    "smooth_tracks", "to_sequence", "track_noise",
]
