// `twofilter smooth` with a model of a motion and its sensors.
#include <nlohmann/json.hpp>

#include "commands/motion_fit.hpp"
#include "commands/motion_input.hpp"
#include "commands/track_output.hpp"
#include "io/input_error.hpp"
#include "io/progress.hpp"
#include "model/slices.hpp"
#include "sensors/sensing.hpp"
#include "shared_biases.hpp"
#include "twofilter/timed.hpp"

namespace twofilter::app {
namespace {

/// The positions that a track's sensors measure directly, for the plot.
arma::mat direct_positions(const Track& track, const TimedModel& model) {
  arma::mat positions(model.motion.axes(), track.times.n_elem, arma::fill::value(arma::datum::nan));
  const detail::Sensing sensing(model);
  const std::size_t per_axis = std::max<std::size_t>(model.motion.states_per_axis(), 1);
  for (arma::uword row = 0; row < sensing.components().size(); ++row) {
    const detail::Component& component = sensing.components()[row];
    std::optional<arma::uword> state = component.state;
    if (component.quantity != nullptr && component.quantity->is_in_degrees())
      state = (1 - component.quantity->axis()) * per_axis;
    if (!state || *state % per_axis != 0 || *state / per_axis >= positions.n_rows) continue;
    const arma::uvec present = arma::find_finite(track.positions.row(row));
    positions(arma::uvec{*state / per_axis}, present) = track.positions(arma::uvec{row}, present);
  }
  return positions;
}

/// The states as they are written, at these steps. A row that has no step gets NaN.
Estimates as_written(const Estimates& own, const std::vector<std::optional<arma::uword>>& steps,
                     const OutputStates& states) {
  const auto none = arma::fill::value(arma::datum::nan);
  const arma::uword n = states.order.n_elem;
  Estimates result{arma::mat(n, steps.size(), none), arma::cube(n, n, steps.size(), none)};
  for (arma::uword k = 0; k < steps.size(); ++k) {
    const std::optional<arma::uword>& step = steps[k];
    for (arma::uword i = 0; step && i < n; ++i) {
      if (!own.mean.is_empty())
        result.mean.at(i, k) = states.scales[i] * own.mean.at(states.order[i], *step);
      for (arma::uword j = 0; j < n; ++j)
        result.covariance.at(i, j, k) =
            states.scales[i] * states.scales[j] *
            own.covariance.at(states.spread_order[i], states.spread_order[j], *step);
    }
  }
  return result;
}

SmoothedTrack as_track(const Track& track, const arma::vec& times, const StepIndex& steps,
                       const Smoothed& smoothed, const OutputStates& states,
                       const SmoothArguments& arguments) {
  const auto& columns = arguments.tracks.every ? steps.of_grid : steps.of_row;
  const auto none = arma::fill::value(arma::datum::nan);
  const arma::uvec& order = states.spread_order;
  const arma::vec& scales = states.scales;
  const arma::uword n = order.n_elem;
  SmoothedTrack result{
      .times = arguments.tracks.every ? arma::vec(columns.size()) : track.times,
      .mean = arma::mat(n, columns.size(), none),
      .sd = arma::mat(n, columns.size(), none),
      .covariance = arma::cube(
          n, n, arguments.covariance == CovarianceColumns::full ? columns.size() : 0, none),
      .status = steps.status,
      .log_likelihood = smoothed.log_likelihood,
      .method = smoothed.method,
      .misfit = smoothed.misfit,
      .note = smoothed.note};
  for (arma::uword k = 0; k < columns.size(); ++k) {
    if (!columns[k]) continue;
    result.times[k] = times[*columns[k]];
    for (arma::uword i = 0; i < n; ++i) {
      result.mean.at(i, k) = scales[i] * smoothed.mean.at(states.order[i], *columns[k]);
      result.sd.at(i, k) =
          scales[i] * std::sqrt(smoothed.covariance.at(order[i], order[i], *columns[k]));
      for (arma::uword j = 0; !result.covariance.is_empty() && j < n; ++j) {
        result.covariance.at(i, j, k) =
            scales[i] * scales[j] * smoothed.covariance.at(order[i], order[j], *columns[k]);
      }
    }
  }
  if (arguments.tracks.filters) {
    result.forward = as_written(smoothed.forward, columns, states);
    result.backward = as_written(smoothed.backward, columns, states);
    result.cross_covariance =
        as_written({{}, smoothed.cross_covariance}, columns, states).covariance;
  }
  for (std::size_t row = 0; !smoothed.outliers.is_empty() && row < steps.of_row.size(); ++row) {
    if (steps.of_row[row] && arma::any(smoothed.outliers.col(*steps.of_row[row])))
      result.status[row] = FixStatus::outlier;
  }
  return result;
}

/// With NaN for a row that has no step.
arma::mat modes_by_row(const Smoothed& smoothed, std::size_t modes, const StepIndex& steps,
                       bool on_grid) {
  const auto& columns = on_grid ? steps.of_grid : steps.of_row;
  arma::mat result(modes, columns.size(), arma::fill::value(arma::datum::nan));
  for (arma::uword k = 0; modes > 0 && k < columns.size(); ++k) {
    if (columns[k]) result.col(k) = smoothed.mode_probabilities.col(*columns[k]);
  }
  return result;
}

arma::mat attitudes_by_row(const Smoothed& smoothed, const StepIndex& steps, bool on_grid) {
  const auto& columns = on_grid ? steps.of_grid : steps.of_row;
  arma::mat result(attitude_names.size(), columns.size(), arma::fill::value(arma::datum::nan));
  for (arma::uword k = 0; k < columns.size(); ++k) {
    if (!columns[k]) continue;
    const Attitude attitude = attitude_of(smoothed.mean.col(*columns[k]),
                                          detail::slice(smoothed.covariance, *columns[k]));
    result.col(k) = arma::join_cols(attitude.angles, attitude.sd);
  }
  return result;
}

/// At the last time.
nlohmann::ordered_json biases_of(const Smoothed& smoothed, const OutputStates& states) {
  nlohmann::ordered_json biases;
  const arma::uword last = smoothed.mean.n_cols - 1;
  for (arma::uword i = states.order.n_elem - states.names.biases; i < smoothed.mean.n_rows; ++i) {
    biases[states.names.mean[i]] = {
        {"mean", states.scales[i] * smoothed.mean(i, last)},
        {"sd", states.scales[i] * std::sqrt(smoothed.covariance(i, i, last))}};
  }
  return biases;
}

class MotionRun {
 public:
  MotionRun(const SmoothRun& run, const TomlValue& source)
      : run_(run), input_(run, source), states_(input_.file) {
    results_.names = states_.names;
    results_.names.has_filters = run.arguments.tracks.filters;
    if (results_.names.has_filters && !states_.names.modes.empty())
      throw UsageError("--filters cannot be used with modes, which have no single pair of filters");
    results_.names.has_attitude = !run.arguments.imu.empty();
    results_.names.is_joined = run.arguments.join.has_value();
    results_.on_grid = run.arguments.tracks.every.has_value();
  }

  nlohmann::ordered_json run() {
    const TimedModel model = showing("fitting", [&] { return complete_model(); });
    std::size_t iterations = 0;
    bool converged = true;
    nlohmann::ordered_json ambiguities;
    nlohmann::ordered_json biases;
    {
      Progress progress("smoothing");
      Smoother smoother(run_.arguments.smooth_options());
      smooth_all(model, smoother, [&](std::size_t i, const Smoothed& smoothed) {
        if (!smoothed.ambiguity.empty()) {
          run_.notes(
              fmt::format("track {}: {}", in_quotes(input_.table.names[i]), smoothed.ambiguity));
          ambiguities[input_.table.names[i]] = smoothed.ambiguity;
        } else if (!smoothed.converged) {
          run_.notes(fmt::format("track {} has not converged {}", in_quotes(input_.table.names[i]),
                                 smoothed.iterations > 1
                                     ? fmt::format("after {} iterations", smoothed.iterations)
                                     : "on which of its rows are wild"));
        }
        converged = converged && smoothed.converged;
        iterations = std::max(iterations, smoothed.iterations);
        Track& track = input_.fixes[i];
        results_.tracks.push_back(as_track(track, input_.steps[i].times, input_.indices[i],
                                           smoothed, states_, run_.arguments));
        results_.modes.push_back(modes_by_row(smoothed, states_.names.modes.size(),
                                              input_.indices[i], results_.on_grid));
        if (results_.names.has_attitude)
          results_.attitudes.push_back(
              attitudes_by_row(smoothed, input_.indices[i], results_.on_grid));
        if (states_.names.biases > 0 && !smoothed.mean.is_empty())
          biases[input_.table.names[i]] = biases_of(smoothed, states_);
        track.positions = direct_positions(track, model);
        progress(static_cast<double>(i + 1) / static_cast<double>(input_.steps.size()));
      });
    }
    results_.table = std::move(input_.table);
    results_.table.columns.geographic = input_.file.is_geographic();
    results_.fixes = std::move(input_.fixes);
    nlohmann::ordered_json summary = write_tracks(run_, results_);
    summary["converged"] = converged;
    summary["iterations"] = iterations;
    report_fit(input_.file, model, run_.notes, summary);
    report_unmatched(input_.file, results_.table.unmatched, run_.notes, summary);
    if (!ambiguities.empty()) summary["ambiguity"] = ambiguities;
    if (!biases.empty()) summary["biases"] = biases;
    return summary;
  }

 private:
  struct Smoother {
    explicit Smoother(const SmoothOptions& given)
        : options(given), batch({given.method, given.tolerance, given.covariance, given.threads}) {}

    SmoothOptions options;
    BatchSmoother batch;
  };

  /// Calls `visit(i, smoothed)` for each track in turn.
  template <class Visit>
  void smooth_all(const TimedModel& model, Smoother& smoother, Visit visit) const {
    std::size_t i = 0;
    try {
      if (detail::shares_biases(model)) {
        TimedModel own = model;
        own.waypoints = with_own_destination(input_.file).waypoints;
        for (const BatchResult& result :
             detail::smooth_sharing(own, input_.steps, smoother.options)) {
          if (result.error && !input_.steps[i].times.is_empty())
            std::rethrow_exception(result.error);
          visit(i, result);
          ++i;
        }
      }
      while (i < input_.steps.size()) {
        const std::span<const TimedMeasurements> tracks = next_batch(i);
        if (tracks.size() == 1) {
          visit(i, input_.smoothed(model, i, smoother.options));
          ++i;
          continue;
        }
        for (const BatchResult& result : smoother.batch.smooth(model, tracks)) {
          if (result.error) std::rethrow_exception(result.error);
          visit(i, result);
          ++i;
        }
      }
    } catch (const Error& error) {
      throw input_.located(error, i);
    }
  }

  /// So many as keep the results small. With a destination, each track has a model of its own.
  [[nodiscard]] std::span<const TimedMeasurements> next_batch(std::size_t first) const {
    constexpr std::size_t most_steps = 250'000;
    std::size_t end = first;
    for (std::size_t steps = 0; !input_.file.destination && !run_.arguments.tracks.filters &&
                                !run_.arguments.open_states && end < input_.steps.size();
         ++end) {
      steps += input_.steps[end].times.n_elem + 10;
      if (steps > most_steps || input_.steps[end].times.is_empty()) break;
    }
    return std::span(input_.steps).subspan(first, std::max<std::size_t>(end - first, 1));
  }

  /// It is fitted to the pieces, and then joins them.
  [[nodiscard]] TimedModel complete_model() {
    try {
      TimedModel model =
          input_.file.has_unknowns()
              ? fitted_model(input_.file, input_.steps, run_.arguments.tracks.threads, run_.notes)
              : input_.file.model;
      input_.join(model, run_.arguments);
      return model;
    } catch (const Error& error) {
      throw input_.located(error);
    }
  }

  const SmoothRun& run_;
  MotionInput input_;
  OutputStates states_;
  TrackResults results_;
};

}  // namespace

nlohmann::ordered_json smooth_by_motion(const SmoothRun& run, const TomlValue& source) {
  return MotionRun(run, source).run();
}

}  // namespace twofilter::app
