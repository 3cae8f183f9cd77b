// Everything in twofilter::smoother.
#pragma once

#include "twofilter/backward_model.hpp"
#include "twofilter/errors.hpp"
#include "twofilter/filters.hpp"
#include "twofilter/fit.hpp"
#include "twofilter/forms.hpp"
#include "twofilter/model.hpp"
#include "twofilter/motion.hpp"
#include "twofilter/posterior.hpp"
#include "twofilter/sensors.hpp"
#include "twofilter/sequences.hpp"
#include "twofilter/smooth.hpp"
#include "twofilter/timed.hpp"
#include "twofilter/tracks.hpp"
#include "twofilter/version.hpp"
#include "twofilter/waypoints.hpp"
