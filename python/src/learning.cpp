// The functions of twofilter/learning.py.
#include "module.hpp"
#include "objective.hpp"
#include "shared_biases.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::python {
namespace {

FitOptions to_fit_options(const py::dict& given) {
  return {py::bool_(given["positive"]), given["tolerance"].cast<double>(),
          to_count(given["most_evaluations"], "most_evaluations"),
          to_count(given["threads"], "threads"), py::bool_(given["open_states"])};
}

/// From a list of (measurements, times, facts).
struct GivenSeries {
  explicit GivenSeries(const py::list& list) {
    for (const py::handle each : list) {
      const auto parts = py::reinterpret_borrow<py::tuple>(each);
      if (parts[1].is_none()) {
        values.push_back(to_series(parts[0], "measurements"));
      } else {
        tracks.push_back(to_track(parts));
      }
    }
  }

  std::vector<arma::mat> values;
  std::vector<TimedMeasurements> tracks;
};

/// Calls Python from the search, to which a twofilter.Error is a hole in the model.
template <class Work>
auto with_interpreter(Work work) {
  const py::gil_scoped_acquire lock;
  try {
    return work();
  } catch (const py::error_already_set& error) {
    if (!error.matches(python_class("Error"))) throw;
    throw ModelError("model", {}, py::str(error.value()));
  }
}

bool is_markov(const py::handle& model) {
  return is_a(model, "Model") && py::len(model.attr("waypoints")) == 0;
}

/// Of a model with waypoints or in another form.
double likelihood_of_any(const py::handle& model, const std::vector<arma::mat>& series) {
  const SmoothOptions options{.tolerance = 1e-6, .covariance = false};
  double sum = 0;
  for (const arma::mat& values : series) {
    sum += (is_a(model, "SequenceModel")
                ? smooth(to_sequence_model(model),
                         to_equation(model.attr("measurement"), "measurement"), values, options)
                : smooth_through(to_model(model), to_route(model, values.n_cols), values, options))
               .log_likelihood;
  }
  return sum;
}

/// It refers to the function and the series.
detail::Objective python_objective(const py::handle& function, const GivenSeries& series,
                                   const arma::vec& start, const FitOptions& options) {
  const auto converted = [function](auto convert) {
    return [=](const arma::vec& at) {
      return with_interpreter([&] { return convert(function(from_vector(at))); });
    };
  };
  const py::object first = function(from_vector(start));
  if (is_a(first, "TimedModel") ? !series.values.empty() : !series.tracks.empty())
    throw py::value_error("times: are needed for a TimedModel, and for no other");
  if (is_a(first, "TimedModel")) {
    return detail::objective_of(
        converted([](const py::handle& model) { return to_timed_model(model, 0); }), series.tracks,
        start, options);
  }
  if (is_markov(first)) {
    return detail::objective_of(converted([](const py::handle& model) { return to_model(model); }),
                                series.values, options);
  }
  return detail::objective_of(converted([&series](const py::handle& model) {
                                return likelihood_of_any(model, series.values);
                              }),
                              detail::by_differences);
}

py::dict fields_of(const Fitted& fitted) {
  const InnovationTests& tests = fitted.innovations;
  py::list status;
  for (const ParameterStatus each : fitted.status) status.append(name(each));
  const bool has_errors = fitted.status.size() == fitted.parameters.n_elem;
  return py::dict(
      "parameters"_a = from_vector(fitted.parameters), "log_likelihood"_a = fitted.log_likelihood,
      "converged"_a = fitted.converged, "evaluations"_a = fitted.evaluations,
      "standard_errors"_a =
          has_errors ? from_vector(fitted.standard_errors) : py::object(py::none()),
      "covariance"_a = has_errors ? from_matrix(fitted.covariance) : py::object(py::none()),
      "status"_a = status, "aic"_a = fitted.aic,
      "innovations"_a = tests.count == 0
                            ? py::none()
                            : python_class("InnovationTests")(
                                  tests.count, tests.mean_square, tests.size_p_value, tests.lags,
                                  tests.ljung_box, tests.whiteness_p_value),
      "note"_a = fitted.note);
}

py::object fit_function(const py::handle& function, const py::list& list, const py::handle& first,
                        const py::dict& given) {
  const GivenSeries series(list);
  const arma::vec start = to_vector(first, "start");
  const FitOptions options = to_fit_options(given);
  detail::check_start(start, options);
  const detail::Objective objective = python_objective(function, series, start, options);
  return python_class("Fitted")(
      **fields_of(unlocked([&] { return detail::fitted(objective, start, options); })));
}

/// One worker's part of a fit: its value followed by its gradient, or else its innovations' sums.
py::object fit_part(const py::handle& function, const py::list& list, const py::handle& point,
                    const py::handle& moves, const py::dict& given) {
  const GivenSeries series(list);
  const arma::vec at = to_vector(point, "parameters");
  const detail::Objective objective = python_objective(function, series, at, to_fit_options(given));
  if (const py::object model = function(from_vector(at));
      is_a(model, "TimedModel") && detail::shares_biases(to_timed_model(model, 1)))
    throw py::value_error("bias_shared: needs all series in one place, as twofilter.fit has them");
  if (moves.is_none()) {
    if (!objective.innovations) throw MethodError("innovations", {}, "this model has none");
    return from_matrix(unlocked([&] { return objective.innovations(at); }));
  }
  const arma::mat sizes = to_matrix(moves, "moves");
  const detail::Slope slope = unlocked([&] { return objective.slope(at, sizes); });
  return from_vector(arma::join_cols(arma::vec{slope.value}, slope.gradient));
}

/// `total(parameters, moves)` is the sum of `fit_part` over all series.
py::object fit_by_parts(const py::handle& function, const py::handle& total,
                        const py::handle& first, const py::dict& given) {
  const arma::vec start = to_vector(first, "start");
  const FitOptions options = to_fit_options(given);
  detail::check_start(start, options);
  const GivenSeries none((py::list()));
  const detail::Objective objective{
      [&](const arma::vec& at, const arma::mat& moves) {
        const arma::vec sum = with_interpreter(
            [&] { return to_vector(total(from_vector(at), from_matrix(moves)), "sum"); });
        return detail::Slope{sum[0], sum.tail(sum.n_elem - 1)};
      },
      python_objective(function, none, start, options).resolution,
      [&](const arma::vec& at) {
        return with_interpreter(
            [&] { return to_matrix(total(from_vector(at), py::none()), "sum"); });
      }};
  return python_class("Fitted")(
      **fields_of(unlocked([&] { return detail::fitted(objective, start, options); })));
}

/// `kinds` has 0, 1 or 2 for each part, in the order of UnknownParts.
py::object learn_matrices(const py::handle& given, const py::list& list,
                          const std::array<int, 8>& kinds, const py::dict& settings) {
  if (!is_markov(given))
    throw py::value_error("model: must be a Model without waypoints, or a TimedModel; use fit");
  const GivenSeries series(list);
  const Model start = to_model(given, true);
  const auto kind = [&](std::size_t i) { return static_cast<Unknown>(kinds.at(i)); };
  const UnknownParts parts{
      {kind(0), kind(1), kinds[2] > 0}, {kind(3), kind(4), kinds[5] > 0}, kinds[6] > 0, kind(7)};
  const FitOptions options = to_fit_options(settings);
  const Learnt<Model> learnt =
      unlocked([&] { return learn(start, parts, series.values, options); });
  return python_class("Learnt")(**fields_of(learnt), "model"_a = from_model(learnt.model, {}),
                                "names"_a = learnt.names);
}

/// The result's model is the given one, with a destination if that was learnt.
py::object learn_timed(const py::handle& given, const py::list& list,
                       const std::array<std::vector<bool>, 3>& flags, bool destination,
                       const py::dict& settings) {
  const GivenSeries series(list);
  const TimedModel start = to_timed_model(given, 0);
  const FitOptions options = to_fit_options(settings);
  const Learnt<TimedModel> learnt = unlocked([&] {
    return (destination ? learn_destination : learn_noise)(start, {flags[0], flags[1], flags[2]},
                                                           series.tracks, options);
  });
  if (destination && learnt.model.prior) {
    given.attr("prior") = from_prior(*learnt.model.prior);
    given.attr("prior_time") = py::none();
    given.attr("waypoints") = from_route(learnt.model.waypoints);
  }
  return python_class("Learnt")(**fields_of(learnt), "model"_a = given, "names"_a = learnt.names);
}

}  // namespace

TimedMeasurements to_track(const py::tuple& parts) {
  return {to_vector(parts[1], "times"),
          to_series(parts[0], "measurements"),
          to_facts_list(parts[2]),
          {},
          to_inputs(parts[3])};
}

void add_learning(py::module_& module) {
  module.def("fit", fit_function)
      .def("fit_part", fit_part)
      .def("fit_by_parts", fit_by_parts)
      .def("learn_matrices", learn_matrices)
      .def("learn_timed", learn_timed);
}

}  // namespace twofilter::python
