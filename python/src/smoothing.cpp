// `smooth` and batches.
#include <array>

#include "module.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::python {
namespace {

py::object from_smoothed(const py::handle& type, const Smoothed& result, const py::handle& owner) {
  const auto cube = [&](const arma::cube& values) -> py::object {
    if (values.n_rows == 0) return py::none();
    return from_cube(values, owner);
  };
  const auto estimates = [&](const Estimates& part) -> py::object {
    if (part.mean.is_empty()) return py::none();
    return python_class("Estimates")(from_series(part.mean, owner), cube(part.covariance));
  };
  const auto disturbances = [&](const Disturbances& part) -> py::object {
    if (result.measurement_disturbances.mean.is_empty()) return py::none();
    return python_class("Disturbances")(from_series(part.mean, owner),
                                        from_cube(part.covariance, owner),
                                        from_series(part.standardised, owner));
  };
  py::object outliers = py::none();
  if (!result.outliers.is_empty())
    outliers = from_series(arma::conv_to<arma::mat>::from(result.outliers)).attr("astype")("bool");
  return type(from_series(result.mean, owner), cube(result.covariance), result.log_likelihood,
              name(result.method), result.rounding_error, result.iterations, result.converged,
              cube(result.lag_one_covariance), estimates(result.innovations),
              estimates(result.forward), estimates(result.backward), cube(result.cross_covariance),
              result.ambiguity, disturbances(result.process_disturbances),
              disturbances(result.measurement_disturbances), outliers,
              result.mode_probabilities.is_empty() ? py::object(py::none())
                                                   : from_series(result.mode_probabilities, owner),
              result.misfit, result.note);
}

Smoothed smooth_any(const py::handle& model, arma::mat values, const py::handle& times,
                    const py::dict& given, const SmoothOptions& options) {
  if (is_a(model, "TimedModel") == times.is_none())
    throw py::value_error("times: are needed for a TimedModel, and for no other");
  if (!times.is_none()) {
    const TimedModel timed = to_timed_model(model, values.n_cols);
    TimedMeasurements track{to_vector(times, "times"), std::move(values),
                            to_facts_list(given["facts"])};
    if (!given["first_path"].is_none())
      track.first_path = to_series(given["first_path"], "first_path");
    track.inputs = to_inputs(given["inputs"]);
    const IterationOptions iteration{to_count(given["most_iterations"], "most_iterations")};
    return unlocked([&] { return smooth(timed, track, options, iteration); });
  }
  if (!given["facts"].is_none() || !given["first_path"].is_none())
    throw py::value_error("facts and first_path: are only for a TimedModel");
  if (!given["inputs"].is_none()) throw py::value_error("inputs: are only for a TimedModel");
  if (is_a(model, "SequenceModel")) {
    const SequenceModel sequence = to_sequence_model(model);
    const Equation measurement = to_equation(model.attr("measurement"), "measurement");
    return unlocked([&] { return smooth(sequence, measurement, values, options); });
  }
  const Model markov = to_model(model);
  const std::vector<Waypoint> route = to_route(model, values.n_cols);
  return unlocked([&] { return smooth_through(markov, route, values, options); });
}

py::object smooth_one(const py::handle& model, const py::handle& measurements,
                      const py::handle& times, const py::dict& given) {
  const SmoothOptions options{to_enum(given["method"], "method", Method::likelihood),
                              given["tolerance"].cast<double>(),
                              py::bool_(given["covariance"]),
                              py::bool_(given["lag_one_covariance"]),
                              py::bool_(given["innovations"]),
                              py::bool_(given["filters"]),
                              to_count(given["threads"], "threads"),
                              py::bool_(given["disturbances"]),
                              py::bool_(given["robust"]),
                              py::bool_(given["open_states"])};
  const auto result = std::make_shared<Smoothed>(
      smooth_any(model, to_series(measurements, "measurements"), times, given, options));
  return from_smoothed(python_class("Smoothed"), *result, owner_of(result));
}

Model without_route(const py::handle& model) {
  Model result = to_model(model);
  if (py::len(model.attr("waypoints")) > 0)
    throw py::value_error("waypoints: need smooth, not a batch of matrix models");
  return result;
}

/// Results are views of a BatchSmoother's memory, so it serves again only when none is left.
class Batches {
 public:
  Batches(const py::handle& method, double tolerance, bool covariance, const py::handle& threads)
      : options_{to_enum(method, "method", Method::likelihood), tolerance, covariance,
                 to_count(threads, "threads")} {}

  py::list smooth_timed(const py::handle& model, const py::list& measurements,
                        const py::list& times, const py::list& facts, const py::list& inputs) {
    if (times.size() != measurements.size())
      throw py::value_error("times: needs one entry for each track");
    if (!facts.empty() && facts.size() != measurements.size())
      throw py::value_error("facts: needs one entry for each track");
    if (!inputs.empty() && inputs.size() != measurements.size())
      throw py::value_error("inputs: needs one entry for each track");
    for (const py::handle waypoint : model.attr("waypoints")) {
      if (waypoint.attr("step").is_none() && waypoint.attr("time").is_none())
        throw py::value_error("waypoint.step: must be given in a batch");
    }
    const TimedModel timed = to_timed_model(model, 0);
    std::vector<TimedMeasurements> tracks(measurements.size());
    Borrowed arrays;
    for (std::size_t i = 0; i < tracks.size(); ++i) {
      tracks[i].times = arrays.vector(times[i], "times");
      tracks[i].values = arrays.series(measurements[i], "measurements");
      if (!facts.empty()) tracks[i].facts = to_facts_list(facts[i]);
      if (!inputs.empty()) tracks[i].inputs = to_inputs(inputs[i]);
    }
    const auto smoother = idle();
    return listed(unlocked([&] { return smoother->smooth(timed, tracks); }), owner_of(smoother));
  }

  py::list smooth_models(const py::list& given, const py::list& measurements) {
    std::vector<Model> models;
    std::vector<arma::mat> values;
    for (const py::handle model : given) models.push_back(without_route(model));
    Borrowed arrays;
    values.reserve(measurements.size());
    for (const py::handle each : measurements)
      values.push_back(arrays.series(each, "measurements"));
    const auto smoother = idle();
    return listed(unlocked([&] { return smoother->smooth(models, values); }), owner_of(smoother));
  }

  py::tuple smooth_shared(const py::handle& given, const py::handle& measurements) {
    const Model model = without_route(given);
    const Array array = to_array(measurements, "measurements", 3, 3);
    const arma::cube values(array.data(), array.shape(2), array.shape(1), array.shape(0));
    const auto smoother = idle();
    const SharedResult& result = *unlocked([&] { return &smoother->smooth_shared(model, values); });
    const py::capsule owner = owner_of(smoother);
    return py::make_tuple(
        from_cube(result.means, owner).attr("swapaxes")(1, 2),
        options_.covariance ? py::object(from_cube(result.covariance, owner)) : py::none());
  }

 private:
  /// There are two, since in a loop the last results live until the next are assigned.
  std::shared_ptr<BatchSmoother> idle() {
    for (const auto& smoother : smoothers_) {
      if (smoother.use_count() == 1) return smoother;
    }
    std::swap(smoothers_[0], smoothers_[1]);
    return smoothers_[0] = std::make_shared<BatchSmoother>(options_);
  }

  static py::list listed(std::span<const BatchResult> results, const py::capsule& owner) {
    const py::object type = python_class("Smoothed");
    py::list list;
    for (const BatchResult& result : results) {
      try {
        if (result.error) std::rethrow_exception(result.error);
        list.append(from_smoothed(type, result, owner));
      } catch (const Error& error) {
        list.append(
            py::handle(PyExc_ValueError)(fmt::format("track {}: {}", list.size(), error.what())));
      }
    }
    return list;
  }

  BatchOptions options_;
  std::array<std::shared_ptr<BatchSmoother>, 2> smoothers_;
};

}  // namespace

void add_smoothing(py::module_& module) {
  module.def("smooth", smooth_one);
  py::class_<Batches>(module, "Batches")
      .def(py::init<py::handle, double, bool, py::handle>())
      .def("smooth_timed", &Batches::smooth_timed)
      .def("smooth_models", &Batches::smooth_models)
      .def("smooth_shared", &Batches::smooth_shared);
}

}  // namespace twofilter::python
