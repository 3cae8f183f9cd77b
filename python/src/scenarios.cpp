// Simulation, Monte Carlo evaluation and scores.
#include <nlohmann/json.hpp>

#include "module.hpp"
#include "results/metrics_report.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::python {
namespace {

/// Those that have none are x0, x1, ...
std::vector<std::string> with_names(std::vector<std::string> names, std::size_t count) {
  if (!names.empty() && names.size() < count)
    throw py::value_error(fmt::format("states: has {} names, but needs {}", names.size(), count));
  while (names.size() < count) names.push_back(fmt::format("x{}", names.size()));
  return names;
}

std::vector<std::string> assumed_states(const py::handle& scenario) {
  const py::object assumed = scenario.attr("assumed");
  return (assumed.is_none() ? py::object(scenario.attr("truth")) : assumed)
      .attr("states")
      .cast<std::vector<std::string>>();
}

/// Visits every field, so that sums can travel between processes as a list.
template <class Visit>
void for_each_field(Evaluation& sums, Visit visit) {
  const auto visit_all = [&](auto& list, auto visit_one) {
    std::size_t count = list.size();
    visit(count);
    list.resize(count);
    for (auto& each : list) visit_one(each);
  };
  const auto visit_sums = [&](RunSums& each) {
    visit(each.runs);
    visit(each.sums);
    visit(each.products);
  };
  visit(sums.times);
  visit(sums.states);
  visit(sums.reported_cross_covariance);
  visit(sums.sample_cross_covariance);
  visit(sums.filter_bound);
  visit(sums.smoother_bound);
  visit(sums.single_mode);
  visit(sums.forward_is_causal);
  visit_all(sums.pairs, visit_sums);
  visit_all(sums.estimators, [&](Metrics& each) {
    visit_all(each.by_run, visit);
    visit_sums(each.run_sums);
    visit(each.name);
    visit(each.runs);
    visit(each.failures);
    visit(each.failure);
    visit(each.squared_errors);
    visit(each.variances);
    visit(each.seconds_per_step);
    for (Consistency* part : {&each.nees, &each.nis}) {
      for (arma::vec* sum : {&part->squares, &part->freedom, &part->counted, &part->covered})
        visit(*sum);
    }
  });
}

template <class Field>
constexpr bool is_array = requires(Field field) {
  field.n_elem;
};

py::list pack(Evaluation& sums) {
  py::list fields;
  for_each_field(sums, [&]<class Field>(const Field& field) {
    if constexpr (std::is_same_v<Field, arma::cube>) {
      fields.append(from_cube(field));
    } else if constexpr (is_array<Field>) {
      fields.append(from_series(arma::conv_to<arma::mat>::from(field)));
    } else {
      fields.append(field);
    }
  });
  return fields;
}

Evaluation unpack(const py::list& fields) {
  Evaluation sums;
  std::size_t next = 0;
  for_each_field(sums, [&]<class Field>(Field& field) {
    const py::object value = fields[next++];
    if constexpr (std::is_same_v<Field, arma::cube>) {
      field = to_cube(to_array(value, "sums", 3, 3));
    } else if constexpr (is_array<Field>) {
      field = arma::conv_to<Field>::from(to_series(value, "sums"));
    } else {
      field = value.cast<Field>();
    }
  });
  return sums;
}

Estimates to_estimates(const py::handle& mean, const py::handle& covariance) {
  Estimates estimates{to_series(mean, "mean")};
  if (!covariance.is_none())
    estimates.covariance = to_cube(to_array(covariance, "covariance", 3, 3));
  return estimates;
}

/// Refers to a function that returns a mean and a covariance, or None for that.
auto estimate_by(const py::handle& function) {
  return [function](const arma::vec& times, const arma::mat& measurements) {
    const py::gil_scoped_acquire lock;
    try {
      const py::tuple result = function(from_vector(times), from_series(measurements));
      return to_estimates(result[0], result[1]);
    } catch (py::error_already_set& error) {
      if (error.matches(PyExc_Exception)) {
        throw std::runtime_error(fmt::format("{}: {}",
                                             std::string(py::str(error.type().attr("__name__"))),
                                             std::string(py::str(error.value()))));
      }
      error.restore();
      throw detail::Interrupted();
    }
  };
}

EvaluateOptions to_evaluate_options(const py::handle& scenario, const py::dict& given) {
  const auto count = [&](const char* key) { return to_count(given[key], key); };
  EvaluateOptions options{count("runs"), count("seed")};
  options.extended = !py::bool_(given["basic"]);
  options.lag = count("lag");
  options.timed = py::bool_(given["time"]);
  options.keep_runs = py::bool_(given["each_run"]);
  const arma::uvec positions = app::position_states(assumed_states(scenario));
  for (const auto& [name, function] : py::dict(given["estimators"]))
    options.estimators.push_back({py::str(name), estimate_by(function), positions});
  return options;
}

std::string reference_of(const py::handle& given, const py::dict& settings, std::string against) {
  const Scenario scenario = to_scenario(given);
  const EvaluateOptions options = to_evaluate_options(given, settings);
  app::Comparison comparison{.against = std::move(against)};
  comparison.settle(unlocked([&] { return estimator_names(scenario, options); }));
  return comparison.against;
}

py::list sum_runs(const py::handle& given, const py::dict& settings, const py::handle& progress) {
  const Scenario scenario = to_scenario(given);
  EvaluateOptions options = to_evaluate_options(given, settings);
  options.first_run = to_count(settings["first_run"], "first_run");
  options.threads = to_count(settings["threads"], "threads");
  if (!progress.is_none()) {
    options.progress = [&](double share) {
      const py::gil_scoped_acquire lock;
      progress(share);
    };
  }
  Evaluation sums = unlocked([&] { return evaluate(scenario, options); });
  return pack(sums);
}

py::tuple report(const py::handle& scenario, const py::list& parts, const std::string& against) {
  Evaluation sums = unpack(parts[0]);
  for (std::size_t i = 1; i < parts.size(); ++i) sums += unpack(parts[i]);
  const std::vector<std::string> states =
      with_names(assumed_states(scenario), sums.states.max() + 1);
  const app::Comparison comparison{.against = against};
  const nlohmann::ordered_json summary = app::evaluation_json(sums, states);
  return py::make_tuple(summary.dump(), app::evaluation_table(sums, states, comparison),
                        app::flat_rows(summary, comparison).dump(),
                        app::errors_by_run(sums, states).dump());
}

py::tuple simulate_run(const py::handle& given, const py::handle& seed, const py::handle& run) {
  const Scenario scenario = to_scenario(given);
  const std::uint64_t key = to_count(seed, "seed");
  const std::uint64_t number = to_count(run, "run");
  const Simulation made = unlocked([&] { return simulate(scenario, key, number); });
  py::object modes = py::none();
  if (!made.modes.is_empty())
    modes = from_vector(arma::conv_to<arma::vec>::from(made.modes)).attr("astype")("int");
  return py::make_tuple(from_vector(made.times), from_series(made.truth),
                        from_series(made.measurements), modes, from_facts_list(scenario.facts),
                        made.imu.size() > 0 ? py::cast(made.imu) : py::none());
}

std::string score_run(const py::handle& mean, const py::handle& covariance,
                      const py::handle& given_truth, std::vector<std::string> states) {
  const Estimates estimates = to_estimates(mean, covariance);
  const arma::mat truth = to_series(given_truth, "truth");
  if (arma::size(truth) != arma::size(estimates.mean)) {
    throw DataError("truth", {},
                    fmt::format("has the shape ({}, {}), but the means have ({}, {})", truth.n_cols,
                                truth.n_rows, estimates.mean.n_cols, estimates.mean.n_rows));
  }
  const Metrics metrics = unlocked([&] { return score(estimates, truth); });
  if (metrics.failures > 0) throw DataError("estimates", {}, metrics.failure);
  states = with_names(std::move(states), truth.n_rows);
  states.resize(truth.n_rows);  // those of biases may follow
  return app::metrics_json(metrics, states).dump();
}

}  // namespace

void add_scenarios(py::module_& module) {
  module.def("reference_of", reference_of)
      .def("sum_runs", sum_runs)
      .def("report", report)
      .def("simulate", simulate_run)
      .def("score", score_run);
}

}  // namespace twofilter::python
