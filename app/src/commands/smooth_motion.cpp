// `twofilter smooth` with a model of a motion and its sensors.
#include <nlohmann/json.hpp>
#include <set>

#include "commands/motion_tracks.hpp"
#include "commands/track_output.hpp"
#include "io/input_error.hpp"
#include "io/progress.hpp"
#include "twofilter/fit.hpp"
#include "twofilter/timed.hpp"

namespace twofilter::app {
namespace {

/// The rows of one track as the steps of a model.
struct Steps {
  arma::vec times;
  arma::mat measurements;
  /// For each row, and for each time of the grid, its step. A row with no time has none.
  std::vector<std::optional<arma::uword>> of_row;
  std::vector<std::optional<arma::uword>> of_grid;
  std::vector<FixStatus> status;
};

std::vector<double> grid_within(const arma::vec& times, double every) {
  const arma::vec known = times.elem(arma::find_finite(times));
  std::vector<double> grid;
  if (known.is_empty()) return grid;
  const double first = std::ceil(known.min() / every - 1e-9);
  const double count = std::floor(known.max() / every + 1e-9) - first + 1;
  if (!(count < 1e7))
    throw InputError("--every would make more than the limit of 1e7 estimates for one track");
  for (int i = 0; i < static_cast<int>(count); ++i)
    grid.push_back(std::clamp((first + i) * every, known.min(), known.max()));
  return grid;
}

Steps steps_of(const Track& track, const MotionFile& file, std::optional<double> every) {
  const arma::uword rows = track.times.n_elem;
  const arma::vec all = arma::join_cols(
      track.times, every ? arma::vec(grid_within(track.times, *every)) : arma::vec());
  arma::uvec order = arma::find_finite(all);
  order = order(arma::stable_sort_index(all(order)));
  Steps steps{all(order),
              arma::mat(file.columns.size(), order.n_elem, arma::fill::value(arma::datum::nan)),
              std::vector<std::optional<arma::uword>>(rows),
              std::vector<std::optional<arma::uword>>(all.n_elem - rows),
              std::vector(rows, FixStatus::no_time)};
  std::set<std::vector<double>> seen_now;
  for (arma::uword k = 0; k < order.n_elem; ++k) {
    const arma::uword row = order[k];
    (row < rows ? steps.of_row[row] : steps.of_grid[row - rows]) = k;
    if (k > 0 && steps.times[k] > steps.times[k - 1]) seen_now.clear();
    if (row >= rows) continue;
    arma::vec values = track.positions.col(row) % arma::vec(file.scales);
    const bool empty = arma::find_finite(values).eval().is_empty();
    const arma::vec key = arma::vec(values).replace(arma::datum::nan, HUGE_VAL);
    const bool is_new = seen_now.emplace(key.begin(), key.end()).second;
    steps.status[row] = is_new ? FixStatus::used : FixStatus::duplicate;
    if (empty) steps.status[row] = FixStatus::no_fix;
    if (is_new) steps.measurements.col(k) = values;
  }
  return steps;
}

/// The positions that a track's sensors measure directly, for the plot.
arma::mat direct_positions(const Track& track, const TimedModel& model) {
  arma::mat positions(model.motion.axes(), track.times.n_elem, arma::fill::value(arma::datum::nan));
  for (arma::uword row = 0; const Sensor& sensor : model.sensors) {
    for (const Quantity quantity : sensor.measures) {
      const arma::uvec present = arma::find_finite(track.positions.row(row));
      if (quantity <= Quantity::z)
        positions(arma::uvec{static_cast<arma::uword>(quantity)}, present) =
            track.positions(arma::uvec{row}, present);
      ++row;
    }
  }
  return positions;
}

SmoothedTrack as_track(const Track& track, const Steps& steps, const Smoothed& smoothed,
                       const arma::uvec& order, const SmoothArguments& arguments) {
  const auto& columns = arguments.tracks.every ? steps.of_grid : steps.of_row;
  const auto none = arma::fill::value(arma::datum::nan);
  const arma::uword n = order.n_elem;
  SmoothedTrack result{
      .times = arguments.tracks.every ? arma::vec(columns.size()) : track.times,
      .mean = arma::mat(n, columns.size(), none),
      .sd = arma::mat(n, columns.size(), none),
      .covariance = arma::cube(
          n, n, arguments.covariance == CovarianceColumns::full ? columns.size() : 0, none),
      .status = steps.status,
      .log_likelihood = smoothed.log_likelihood,
      .method = smoothed.method};
  for (arma::uword k = 0; k < columns.size(); ++k) {
    if (!columns[k]) continue;
    result.times[k] = steps.times[*columns[k]];
    for (arma::uword i = 0; i < n; ++i) {
      result.mean.at(i, k) = smoothed.mean.at(order[i], *columns[k]);
      result.sd.at(i, k) = std::sqrt(smoothed.covariance.at(order[i], order[i], *columns[k]));
      for (arma::uword j = 0; !result.covariance.is_empty() && j < n; ++j) {
        result.covariance.at(i, j, k) = smoothed.covariance.at(order[i], order[j], *columns[k]);
      }
    }
  }
  return result;
}

class MotionRun {
 public:
  MotionRun(const SmoothRun& run, const TomlValue& source)
      : run_(run), source_(source), file_(read_motion_file(source)) {
    results_.table =
        read_fix_table(run.input, table_options(run.arguments.table, file_), run.notes);
    results_.fixes = results_.table.take_tracks();
    results_.names = motion_state_names(file_.model.motion);
    results_.on_grid = run.arguments.tracks.every.has_value();
    for (const Track& track : results_.fixes)
      steps_.push_back(steps_of(track, file_, run.arguments.tracks.every));
  }

  nlohmann::ordered_json run() {
    const TimedModel model = fitted_model();
    std::size_t iterations = 0;
    bool converged = true;
    {
      Progress progress("smoothing");
      for (std::size_t i = 0; i < steps_.size(); ++i) {
        const Smoothed smoothed =
            located(i, [&] { return smooth_one(model, i, run_.arguments.smooth_options()); });
        if (!smoothed.converged) {
          run_.notes(fmt::format("track {} has not converged after {} iterations",
                                 in_quotes(results_.table.names[i]), smoothed.iterations));
        }
        converged = converged && smoothed.converged;
        iterations = std::max(iterations, smoothed.iterations);
        Track& track = results_.fixes[i];
        results_.tracks.push_back(
            as_track(track, steps_[i], smoothed, output_order(model.motion), run_.arguments));
        track.positions = direct_positions(track, model);
        progress(static_cast<double>(i + 1) / static_cast<double>(steps_.size()));
      }
    }
    nlohmann::ordered_json summary = write_tracks(run_, results_);
    summary["converged"] = converged;
    summary["iterations"] = iterations;
    if (file_.fits_motion) summary["process_noise"] = model.motion.density();
    for (std::size_t s = 0, column = 0; s < model.sensors.size(); ++s) {
      for (const double sd : model.sensors[s].sd) {
        if (file_.fits_sensor[s]) summary["sd"][file_.columns[column]] = sd / file_.scales[column];
        ++column;
      }
    }
    for (const char* key : {"process_noise", "sd"}) {
      if (summary.contains(key)) run_.notes(fmt::format("fitted {} {}", key, summary[key].dump()));
    }
    return summary;
  }

 private:
  template <class Work>
  Smoothed located(std::size_t track, Work work) const {
    try {
      return work();
    } catch (const ModelError& error) {
      throw InputError(source_.locate(error));
    } catch (const Error& error) {
      throw InputError(fmt::format("{}: track {}: {}", run_.input.name(),
                                   in_quotes(results_.table.names[track]), error.what()));
    }
  }

  [[nodiscard]] Smoothed smooth_one(TimedModel model, std::size_t track,
                                    const SmoothOptions& options) const {
    const Steps& steps = steps_[track];
    if (steps.times.is_empty()) return {};
    if (file_.destination)
      model.waypoints.emplace_back(*file_.destination).step = steps.times.n_elem - 1;
    return smooth(model, steps.times, steps.measurements, options);
  }

  [[nodiscard]] TimedModel fitted_model() const {
    const arma::vec start = file_.unknowns();
    if (start.is_empty()) return file_.model;
    const SmoothOptions rough{.tolerance = 1e-5, .covariance = false};
    for (std::size_t i = 0; i < steps_.size(); ++i)
      located(i, [&] { return smooth_one(file_.model, i, rough); });
    const Fitted fitted = maximise(
        [&](const arma::vec& values) {
          const TimedModel model = file_.with_unknowns(values);
          double sum = 0;
          for (std::size_t i = 0; i < steps_.size(); ++i)
            sum += smooth_one(model, i, rough).log_likelihood;
          return sum;
        },
        start, {.tolerance = 1e-4});
    if (!fitted.converged) run_.notes("the fit of the noise has not converged");
    return file_.with_unknowns(fitted.parameters);
  }

  const SmoothRun& run_;
  const TomlValue& source_;
  MotionFile file_;
  TrackResults results_;
  std::vector<Steps> steps_;
};

}  // namespace

nlohmann::ordered_json smooth_by_motion(const SmoothRun& run, const TomlValue& source) {
  return MotionRun(run, source).run();
}

}  // namespace twofilter::app
