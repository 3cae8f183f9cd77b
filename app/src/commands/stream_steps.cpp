// `twofilter smooth --lag` with a model of matrices.
#include <nlohmann/json.hpp>
#include <set>

#include "commands/smooth.hpp"
#include "io/input_error.hpp"
#include "model_files/model_file.hpp"
#include "tables/measurement_table.hpp"
#include "twofilter/fixed_lag.hpp"

namespace twofilter::app {

nlohmann::ordered_json stream_steps(const SmoothRun& run, const TomlValue& source) {
  const SmoothArguments& arguments = run.arguments;
  const ModelFile file = read_model(source);
  if (file.destination || !file.waypoints.empty())
    throw UsageError("--lag cannot be used with a destination or waypoints");
  MeasurementReader reader(run.input, file.measurements, arguments.table.decimal);
  try {
    FixedLagStepSmoother smoother(
        file.sequence ? markov_model(*file.sequence, file.model.measurement) : file.model,
        *arguments.lag, arguments.robust);
    EstimatesTable table(CsvWriter(run.output, separator_for(arguments.output)), file.states,
                         arguments.covariance, arguments.robust);
    double misfit = 0;
    std::set<std::string> said;
    const auto write_matured = [&, n = file.states.size()] {
      for (const TimedEstimate& estimate : smoother.matured()) {
        table.write(estimate.index, estimate.mean.memptr(),
                    arma::mat(estimate.covariance.submat(0, 0, n - 1, n - 1)).memptr(),
                    estimate.outlier);
        misfit = estimate.misfit;
        if (!estimate.note.empty() && said.insert(estimate.note).second)
          run.notes(fmt::format("step {}: {}", estimate.index, estimate.note));
      }
    };
    std::size_t steps = 0;
    run_stream(
        run,
        [&] {
          for (arma::vec values(file.measurements.size()); reader.next(values.memptr()); ++steps) {
            reader.check_settled();
            smoother.push(values);
            write_matured();
          }
          if (steps == 0 && !run.input.was_stopped()) check_row_count(run.input.name(), steps);
        },
        [&] {
          smoother.flush();
          write_matured();
        });
    return {{"method", name(Method::likelihood)},
            {"log_likelihood", smoother.log_likelihood()},
            {"steps", steps},
            {"lag", *arguments.lag},
            {"misfit", misfit}};
  } catch (const ModelError& error) {
    throw InputError(source.locate(error));
  } catch (const Error& error) {
    throw InputError(
        fmt::format("{}: {}", at_line(run.input.name(), reader.table().line()), error.what()));
  }
}

}  // namespace twofilter::app
