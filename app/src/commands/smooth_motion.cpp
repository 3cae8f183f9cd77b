// `twofilter smooth` with a model of a motion and its sensors.
#include <nlohmann/json.hpp>

#include "commands/motion_fit.hpp"
#include "commands/motion_steps.hpp"
#include "commands/motion_tracks.hpp"
#include "commands/track_output.hpp"
#include "io/input_error.hpp"
#include "io/progress.hpp"
#include "maps/track_file.hpp"
#include "sensors/quantities.hpp"
#include "twofilter/timed.hpp"

namespace twofilter::app {
namespace {

/// The positions that a track's sensors measure directly, for the plot.
arma::mat direct_positions(const Track& track, const TimedModel& model) {
  arma::mat positions(model.motion.axes(), track.times.n_elem, arma::fill::value(arma::datum::nan));
  for (arma::uword row = 0; const Sensor& sensor : model.sensors) {
    for (const Quantity quantity : sensor.measures) {
      const arma::uvec present = arma::find_finite(track.positions.row(row));
      if (detail::row_of(quantity).is_position())
        positions(arma::uvec{detail::row_of(quantity).axis()}, present) =
            track.positions(arma::uvec{row}, present);
      ++row;
    }
  }
  return positions;
}

SmoothedTrack as_track(const Track& track, const arma::vec& times, const StepIndex& steps,
                       const Smoothed& smoothed, const OutputStates& states,
                       const SmoothArguments& arguments) {
  const auto& columns = arguments.tracks.every ? steps.of_grid : steps.of_row;
  const auto none = arma::fill::value(arma::datum::nan);
  const arma::uvec& order = states.order;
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
      result.mean.at(i, k) = scales[i] * smoothed.mean.at(order[i], *columns[k]);
      result.sd.at(i, k) =
          scales[i] * std::sqrt(smoothed.covariance.at(order[i], order[i], *columns[k]));
      for (arma::uword j = 0; !result.covariance.is_empty() && j < n; ++j) {
        result.covariance.at(i, j, k) =
            scales[i] * scales[j] * smoothed.covariance.at(order[i], order[j], *columns[k]);
      }
    }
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

/// Gives each track that ends before the time of its destination one more row, at that time. Says
/// which have got one.
std::vector<bool> add_destination_rows(FixTable& table, const MotionFile& file) {
  std::vector<bool> added(table.names.size());
  if (!file.destination || !file.destination->time) return added;
  std::vector<double> ends(added.size(), arma::datum::nan);
  for (std::size_t row = 0; row < table.rows(); ++row)
    ends[table.track[row]] = std::fmax(ends[table.track[row]], table.times[row]);
  for (std::uint32_t i = 0; i < ends.size(); ++i) {
    added[i] = ends[i] < *file.destination->time;
    if (added[i]) table.add_empty_row(i, file.destination_time, *file.destination->time);
  }
  return added;
}

class MotionRun {
 public:
  MotionRun(const SmoothRun& run, const TomlValue& source)
      : run_(run), source_(source), file_(motion_file_for(source, run.arguments)), states_(file_) {
    const TrackFile opened =
        open_track_file(run.input, table_options(run.arguments.table, file_), run.notes);
    results_.table = read_fix_table(*opened.rows, opened.options, run.notes);
    check_dates(run, results_.table);
    place_times(file_, source, results_.table.time_format);
    const std::vector<bool> is_predicted = add_destination_rows(results_.table, file_);
    results_.fixes = results_.table.take_tracks();
    results_.names = states_.names;
    results_.on_grid = run.arguments.tracks.every.has_value();
    for (const Track& track : results_.fixes)
      std::tie(steps_.emplace_back(), indices_.emplace_back()) =
          steps_of(track, file_, run.arguments.tracks.every);
    for (std::size_t i = 0; i < is_predicted.size(); ++i) {
      if (!is_predicted[i]) continue;
      StepIndex& index = indices_[i];
      index.status.back() = FixStatus::predicted;
      if (!index.of_grid.empty() && index.of_grid.back() != index.of_row.back())
        index.of_grid.push_back(index.of_row.back());
    }
  }

  nlohmann::ordered_json run() {
    const TimedModel model = complete_model();
    std::size_t iterations = 0;
    bool converged = true;
    nlohmann::ordered_json ambiguities;
    nlohmann::ordered_json biases;
    {
      Progress progress("smoothing");
      Smoother smoother(run_.arguments.smooth_options());
      smooth_all(model, smoother, true, [&](std::size_t i, const Smoothed& smoothed) {
        if (!smoothed.ambiguity.empty()) {
          run_.notes(
              fmt::format("track {}: {}", in_quotes(results_.table.names[i]), smoothed.ambiguity));
          ambiguities[results_.table.names[i]] = smoothed.ambiguity;
        } else if (!smoothed.converged) {
          run_.notes(fmt::format(
              "track {} has not converged {}", in_quotes(results_.table.names[i]),
              smoothed.iterations > 1 ? fmt::format("after {} iterations", smoothed.iterations)
                                      : "on which of its rows are wild"));
        }
        converged = converged && smoothed.converged;
        iterations = std::max(iterations, smoothed.iterations);
        Track& track = results_.fixes[i];
        results_.tracks.push_back(
            as_track(track, steps_[i].times, indices_[i], smoothed, states_, run_.arguments));
        results_.modes.push_back(
            modes_by_row(smoothed, states_.names.modes.size(), indices_[i], results_.on_grid));
        if (states_.names.biases > 0)
          biases[results_.table.names[i]] = biases_of(smoothed, states_);
        track.positions = direct_positions(track, model);
        progress(static_cast<double>(i + 1) / static_cast<double>(steps_.size()));
      });
    }
    nlohmann::ordered_json summary = write_tracks(run_, results_);
    summary["converged"] = converged;
    summary["iterations"] = iterations;
    report_fit(file_, model, run_.notes, summary);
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

  /// Calls `visit(i, smoothed)` for each track in turn. Errors name their place if `locate`, and
  /// are the library's own if not.
  template <class Visit>
  void smooth_all(const TimedModel& model, Smoother& smoother, bool locate, Visit visit) const {
    std::size_t i = 0;
    try {
      while (i < steps_.size()) {
        const std::span<const TimedMeasurements> tracks = next_batch(i);
        if (tracks.size() == 1) {
          visit(i, smooth_one(model, tracks[0], smoother.options));
          ++i;
          continue;
        }
        for (const BatchResult& result : smoother.batch.smooth(model, tracks)) {
          if (result.error) std::rethrow_exception(result.error);
          visit(i, result);
          ++i;
        }
      }
    } catch (const ModelError& error) {
      if (!locate) throw;
      throw InputError(source_.locate(error));
    } catch (const Error& error) {
      if (!locate) throw;
      throw InputError(fmt::format("{}: track {}: {}", run_.input.name(),
                                   in_quotes(results_.table.names[i]), error.what()));
    }
  }

  /// So many as keep the results small. With a destination, each track has a model of its own.
  [[nodiscard]] std::span<const TimedMeasurements> next_batch(std::size_t first) const {
    constexpr std::size_t most_steps = 250'000;
    std::size_t end = first;
    for (std::size_t steps = 0; !file_.destination && end < steps_.size(); ++end) {
      steps += steps_[end].times.n_elem + 10;
      if (steps > most_steps || steps_[end].times.is_empty()) break;
    }
    return std::span(steps_).subspan(first, std::max<std::size_t>(end - first, 1));
  }

  [[nodiscard]] Smoothed smooth_one(TimedModel model, const TimedMeasurements& track,
                                    const SmoothOptions& options) const {
    if (track.times.is_empty()) return {};
    if (file_.destination)
      model.waypoints.emplace_back(*file_.destination).step = track.times.n_elem - 1;
    return smooth(model, track, options);
  }

  [[nodiscard]] TimedModel complete_model() const {
    if (file_.unknowns().is_empty()) return file_.model;
    Smoother rough(
        {.tolerance = 1e-5, .covariance = false, .threads = run_.arguments.tracks.threads});
    const auto log_likelihood = [&](const TimedModel& model, bool locate) {
      double sum = 0;
      smooth_all(model, rough, locate, [&](std::size_t /*i*/, const Smoothed& smoothed) {
        sum += smoothed.log_likelihood;
      });
      return sum;
    };
    log_likelihood(file_.model, true);
    return fitted_model(
        file_, [&](const TimedModel& model) { return log_likelihood(model, false); }, run_.notes);
  }

  const SmoothRun& run_;
  const TomlValue& source_;
  MotionFile file_;
  OutputStates states_;
  TrackResults results_;
  std::vector<TimedMeasurements> steps_;
  std::vector<StepIndex> indices_;
};

}  // namespace

nlohmann::ordered_json smooth_by_motion(const SmoothRun& run, const TomlValue& source) {
  return MotionRun(run, source).run();
}

}  // namespace twofilter::app
