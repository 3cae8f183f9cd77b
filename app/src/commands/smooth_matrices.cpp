// `twofilter smooth` with a model of matrices.
#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "commands/smooth.hpp"
#include "io/input_error.hpp"
#include "model_files/model_file.hpp"
#include "tables/measurement_table.hpp"
#include "twofilter/sequences.hpp"

namespace twofilter::app {
namespace {

/// 16 GiB of results.
constexpr double most_values = 1U << 31U;

Smoothed smooth_table(const SmoothArguments& arguments, const TomlValue& source,
                      const ModelFile& file, const std::string& name,
                      const MeasurementTable& table) {
  const bool covariance = arguments.covariance != CovarianceColumns::none;
  const auto n = static_cast<double>(file.states.size());
  if (static_cast<double>(table.lines.size()) * n * (covariance ? n + 1 : 1) > most_values) {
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
    if (file.sequence) return smooth(*file.sequence, file.model.measurement, table.values, options);
    return smooth_through(file.model, route, table.values, options);
  } catch (const ModelError& error) {
    throw InputError(source.locate(error));
  } catch (const Error& error) {
    if (error.step().value_or(table.lines.size()) >= table.lines.size())
      throw InputError(source.locate(error));
    throw InputError(
        fmt::format("{}: {}", at_line(name, table.lines.at(*error.step())), error.what()));
  }
}

}  // namespace

nlohmann::ordered_json smooth_by_matrices(const SmoothRun& run, const TomlValue& source) {
  const SmoothArguments& arguments = run.arguments;
  const ModelFile file = read_model(source);
  const MeasurementTable table =
      read_measurements(run.input, file.measurements, arguments.table.decimal);
  const Smoothed result = smooth_table(arguments, source, file, run.input.name(), table);

  EstimatesTable estimates(CsvWriter(run.output, separator_for(arguments.output)), file.states,
                           arguments.covariance, arguments.robust);
  for (std::size_t k = 0; k < result.mean.n_cols; ++k) {
    estimates.write(k, result.mean.colptr(k),
                    result.covariance.is_empty() ? nullptr : result.covariance.slice_memptr(k),
                    arguments.robust && arma::any(result.outliers.col(k)));
  }
  if (!result.converged) run.notes("the search for outliers has not settled");
  if (!result.note.empty()) run.notes(result.note);
  return {{"method", name(result.method)},
          {"log_likelihood", result.log_likelihood},
          {"steps", result.mean.n_cols},
          {"rounding_error", result.rounding_error},
          {"misfit", result.misfit}};
}

}  // namespace twofilter::app
