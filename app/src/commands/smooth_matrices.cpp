// `twofilter smooth` with a model of matrices.
#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "commands/fit_report.hpp"
#include "commands/smooth.hpp"
#include "io/input_error.hpp"
#include "io/progress.hpp"
#include "model_files/model_file.hpp"
#include "pages/filters_page.hpp"
#include "tables/measurement_table.hpp"
#include "twofilter/learn.hpp"
#include "twofilter/sequences.hpp"

namespace twofilter::app {
namespace {

/// 16 GiB of results.
constexpr double most_values = 1U << 31U;

Smoothed smooth_table(const SmoothArguments& arguments, const TomlValue& source,
                      const ModelFile& file, const std::string& name,
                      const MeasurementTable& table) {
  const bool covariance =
      arguments.covariance != CovarianceColumns::none || arguments.tracks.filters;
  const auto n = static_cast<double>(file.states.size());
  if (static_cast<double>(table.lines.size()) * n * (covariance ? n + 1 : 1) *
          (arguments.tracks.filters ? 4 : 1) >
      most_values) {
    throw InputError(fmt::format(
        "{}: {} rows of {} states would give more than the limit of 16 GiB of results{}", name,
        table.lines.size(), n, covariance ? "; --covariance none needs less" : ""));
  }
  SmoothOptions options = arguments.smooth_options();
  options.covariance = covariance;
  options.robust = arguments.robust;
  const std::vector<Waypoint> route = file.route(table.lines.size());
  if (file.sequence || !route.empty()) {
    file.check_size(std::max(table.lines.size(), route.empty() ? 0 : route.back().step + 1));
  }
  try {
    const Progress progress("smoothing");
    if (file.sequence) return smooth(*file.sequence, file.model.measurement, table.values, options);
    return smooth_through(file.model, route, table.values, options);
  } catch (const Error& error) {
    throw located_in_table(error, source, name, table);
  }
}

/// Puts in the noises that the file leaves out, and returns the summary of that fit.
nlohmann::ordered_json fit_left_out_noise(const SmoothRun& run, const TomlValue& source,
                                          const MeasurementTable& table, ModelFile& file) {
  if (run.arguments.robust)
    throw UsageError("with --robust, a model of matrices must give both its noises");
  try {
    const Progress progress("fitting");
    const Learnt<Model> learnt =
        learn(file.model, {}, {&table.values, 1}, {.open_states = run.arguments.open_states});
    file.model = learnt.model;
    nlohmann::ordered_json summary =
        fit_summary(learnt, learnt.names, arma::ones(learnt.names.size()));
    say_fit(summary, run.notes);
    return summary;
  } catch (const Error& error) {
    throw located_in_table(error, source, run.input.name(), table);
  }
}

}  // namespace

InputError located_in_table(const Error& error, const TomlValue& source, const std::string& name,
                            const MeasurementTable& table) {
  const std::size_t step = error.step().value_or(table.lines.size());
  if (dynamic_cast<const ModelError*>(&error) != nullptr || step >= table.lines.size())
    return InputError{source.locate(error)};
  return InputError{fmt::format("{}: {}", at_line(name, table.lines[step]), error.what())};
}

nlohmann::ordered_json smooth_by_matrices(const SmoothRun& run, const TomlValue& source) {
  const SmoothArguments& arguments = run.arguments;
  ModelFile file = read_model(source, {}, true);
  const MeasurementTable table = while_reading(run, [&] {
    return read_measurements(run.input, file.measurements, arguments.table.decimal);
  });
  const auto fit = file.lacks_noise() ? fit_left_out_noise(run, source, table, file) : nullptr;
  const Smoothed result = smooth_table(arguments, source, file, run.input.name(), table);

  EstimatesTable estimates(CsvWriter(run.output, separator_for(arguments.output)), file.states,
                           arguments.covariance, arguments.robust,
                           arguments.tracks.filters
                               ? filter_header(file.states, file.states, arguments.covariance)
                               : Header());
  for (std::size_t k = 0; k < result.mean.n_cols; ++k) {
    estimates.write(k, result.mean.colptr(k),
                    result.covariance.is_empty() ? nullptr : result.covariance.slice_memptr(k),
                    arguments.robust && arma::any(result.outliers.col(k)),
                    arguments.tracks.filters
                        ? filter_cells(Filters(result), k, arguments.covariance)
                        : std::vector<double>());
  }
  if (run.plot != nullptr)
    write_filters_plot(*run.plot, arguments.plot, run.input.name(), file.states, result);
  if (!result.converged) run.notes("the search for outliers has not settled");
  if (arguments.open_states && !result.ambiguity.empty()) run.notes(result.ambiguity);
  if (!result.note.empty()) run.notes(result.note);
  nlohmann::ordered_json summary{{"method", name(result.method)},
                                 {"log_likelihood", result.log_likelihood},
                                 {"steps", result.mean.n_cols},
                                 {"rounding_error", result.rounding_error},
                                 {"misfit", result.misfit}};
  if (!fit.is_null()) summary["fit"] = fit;
  return summary;
}

}  // namespace twofilter::app
