"""Two-filter smoothing. In every array the step comes first, and NaN marks what is missing.

Bad input raises ValueError, with the place and the cause; mostly it is one of the kinds of `Error`.
`twofilter.dask` spreads work over a cluster.
"""
from ._core import (BackwardModel, DestinationFilter, FixedLagSmoother, FixedLagStepSmoother, Gate,
                    Imu)
from ._core import version as __version__
from .errors import DataError, Error, MethodError, ModelError
from .experiments import evaluate, score, sweep
from .fitting import (backward_filter, fit, forward_filter, fuse, gradient, log_likelihood,
                      sample_posterior)
from .inertial import Attitude, ImuOptions, attitude_of, quaternion_of, smooth_inertial
from .joins import Join, find_joins, join_log_ratio
from .learning import learn
from .models import (Destination, Equation, Facts, Inertial, Mode, Model, Motion, MotionFunction,
                     Prior, Sensor, SequenceModel, Switching, TimedModel, Waypoint, load_model,
                     measurements_of)
from .results import (ArrivalLaw, Classes, Disturbances, Estimates, Evaluation, Filtered, Fitted,
                      Fused, Gradient, Innovation, InnovationTests, Learnt, Simulation, Smoothed,
                      TimedEstimate)
from .scenarios import Leg, Scenario, Schedule, load_scenario, simulate
from .sequences import (classify, convert, destination_probabilities, map_noise, markov_member,
                        noise_from_path, path_from_noise, share_markov_model,
                        share_reciprocal_model, to_sequence, with_waypoints)
from .smoothing import BatchSmoother, smooth
from .track_stream import FixedLagTrackSmoother
from .tracks import TrackOptions, smooth_tracks, track_noise

__all__ = [
    "ArrivalLaw", "Attitude", "BackwardModel", "BatchSmoother", "Classes", "DataError",
    "Destination", "DestinationFilter", "Disturbances", "Equation", "Error", "Estimates",
    "Evaluation", "Facts", "Filtered", "Fitted", "FixedLagSmoother", "FixedLagStepSmoother",
    "FixedLagTrackSmoother", "Fused", "Gate", "Gradient", "Imu", "ImuOptions", "Inertial",
    "Innovation", "InnovationTests", "Join", "Learnt", "Leg", "MethodError", "Mode", "Model",
    "ModelError", "Motion", "MotionFunction", "Prior", "Scenario", "Schedule", "Sensor",
    "SequenceModel", "Simulation", "Smoothed", "Switching", "TimedEstimate", "TimedModel",
    "TrackOptions", "Waypoint", "__version__", "attitude_of", "backward_filter", "classify",
    "convert", "destination_probabilities", "evaluate", "find_joins", "fit", "forward_filter",
    "fuse", "gradient", "join_log_ratio", "learn", "load_model", "load_scenario", "log_likelihood",
    "map_noise", "markov_member", "measurements_of", "noise_from_path", "path_from_noise",
    "quaternion_of", "sample_posterior", "score", "share_markov_model", "share_reciprocal_model",
    "simulate", "smooth", "smooth_inertial", "smooth_tracks", "sweep", "to_sequence", "track_noise",
    "with_waypoints",
]
