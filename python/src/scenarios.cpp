// Simulation and Monte Carlo evaluation, from the text of a scenario file.
#include <nlohmann/json.hpp>

#include "io/input_error.hpp"
#include "model_files/scenario_file.hpp"
#include "module.hpp"
#include "tables/metrics_report.hpp"

namespace twofilter::python {
namespace {

template <class Work>
auto with_scenario(const std::string& text, const std::string& name, Work work) {
  return unlocked([&] {
    const app::TomlValue source = app::TomlValue::parse(text, name);
    try {
      return work(app::read_scenario(source));
    } catch (const Error& error) {
      throw app::InputError(source.locate(error));
    }
  });
}

/// Visits every field, so that sums can travel between processes as a list.
template <class Visit>
void for_each_field(Evaluation& sums, Visit visit) {
  visit(sums.times);
  visit(sums.states);
  visit(sums.reported_cross_covariance);
  visit(sums.sample_cross_covariance);
  visit(sums.filter_bound);
  visit(sums.smoother_bound);
  visit(sums.single_mode);
  visit(sums.forward_is_causal);
  std::size_t count = sums.estimators.size();
  visit(count);
  sums.estimators.resize(count);
  for (Metrics& each : sums.estimators) {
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
  }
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

/// Refers to a function that returns a mean and a covariance, or None for that.
Estimator to_estimator(const std::string& name, const py::handle& function) {
  return {name, [function](const arma::vec& times, const arma::mat& measurements) {
            const py::gil_scoped_acquire lock;
            try {
              const py::tuple result = function(from_vector(times), from_series(measurements));
              Estimates estimates{to_series(result[0], "mean")};
              if (!result[1].is_none())
                estimates.covariance = to_cube(to_array(result[1], "covariance", 3, 3));
              return estimates;
            } catch (py::error_already_set& error) {
              if (error.matches(PyExc_Exception)) {
                throw std::runtime_error(
                    fmt::format("{}: {}", std::string(py::str(error.type().attr("__name__"))),
                                std::string(py::str(error.value()))));
              }
              error.restore();
              throw detail::Interrupted();
            }
          }};
}

py::list sum_runs(const std::string& text, const std::string& name, const py::dict& given) {
  const auto count = [&](const char* key) { return to_count(given[key], key); };
  EvaluateOptions options{count("runs"), count("seed"), count("first_run"), count("threads")};
  options.extended = !py::bool_(given["basic"]);
  options.lag = count("lag");
  options.timed = py::bool_(given["time"]);
  const py::dict own = given["estimators"];
  for (const auto& [key, function] : own)
    options.estimators.push_back(to_estimator(py::str(key), function));
  if (!own.empty()) options.threads = 1;
  Evaluation sums = with_scenario(
      text, name, [&](const app::ScenarioFile& file) { return evaluate(file.scenario, options); });
  return pack(sums);
}

std::pair<std::string, std::string> report(const std::string& text, const std::string& name,
                                           const py::list& parts) {
  Evaluation sums = unpack(parts[0]);
  for (std::size_t i = 1; i < parts.size(); ++i) sums += unpack(parts[i]);
  return with_scenario(text, name, [&](const app::ScenarioFile& file) {
    return std::pair{app::evaluation_json(sums, file.assumed_states).dump(),
                     app::evaluation_table(sums, file.assumed_states)};
  });
}

py::tuple simulate_run(const std::string& text, const std::string& name, const py::handle& seed,
                       const py::handle& run) {
  const std::uint64_t key = to_count(seed, "seed");
  const std::uint64_t number = to_count(run, "run");
  const auto [made, facts] = with_scenario(text, name, [&](const app::ScenarioFile& file) {
    return std::pair{simulate(file.scenario, key, number), file.scenario.facts};
  });
  py::list all_facts;
  for (const Facts& each : facts) all_facts.append(from_facts(each));
  py::object modes = py::none();
  if (!made.modes.is_empty())
    modes = from_vector(arma::conv_to<arma::vec>::from(made.modes)).attr("astype")("int");
  return py::make_tuple(from_vector(made.times), from_series(made.truth),
                        from_series(made.measurements), modes,
                        facts.empty() ? py::object(py::none()) : all_facts);
}

std::string read_text(const std::string& path) {
  return app::TextInput(path, "", [](const std::string&) {}).read_all(app::largest_toml_file);
}

}  // namespace

void add_scenarios(py::module_& module) {
  module.def("read_text", read_text)
      .def("sum_runs", sum_runs)
      .def("report", report)
      .def("simulate", simulate_run);
}

}  // namespace twofilter::python
