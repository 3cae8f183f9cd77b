// `twofilter smooth --lag` on interleaved tracks, with a motion file or without. Rows come out as
// they mature, so in order within each track, but not from one track to another.
#include <deque>
#include <map>
#include <nlohmann/json.hpp>
#include <set>

#include "commands/imu_input.hpp"
#include "commands/motion_fit.hpp"
#include "commands/motion_steps.hpp"
#include "commands/motion_tracks.hpp"
#include "commands/stream_rows.hpp"
#include "commands/tracks_fit.hpp"
#include "io/input_error.hpp"
#include "motion/times.hpp"
#include "shared_biases.hpp"
#include "stream_noise.hpp"
#include "twofilter/fixed_lag.hpp"

namespace twofilter::app {
namespace {

// What the two kinds of smoother need around them.

struct FixFeed {
  FixedLagTrackSmoother blank;
  StateNames names;

  static bool is_fix(const FixedLagTrackSmoother& of, double time, const arma::vec& cells) {
    return of.is_fix(time, cells);
  }
  static PushStatus push(FixedLagTrackSmoother& to, double time, const arma::vec& cells) {
    return to.push(time, cells);
  }
  static const TimedEstimate& as_written(const TimedEstimate& estimate) { return estimate; }
  /// A row that is no part of its track keeps its position.
  static void put_unplaced(const arma::vec& cells, arma::vec& mean) {
    mean.head(cells.n_elem) = cells;
  }
  /// The time that the output goes on to, or NaN, and how it is written.
  static std::pair<double, std::string> end() { return {arma::datum::nan, ""}; }
};

struct ModelFeed : OutputStates {
  const MotionFile& file;
  FixedLagSmoother blank;

  [[nodiscard]] bool is_fix(const FixedLagSmoother& /*of*/, double /*time*/,
                            const arma::vec& cells) const {
    return file.has_measurement(cells.memptr());
  }
  PushStatus push(FixedLagSmoother& to, double time, const arma::vec& cells) const {
    return to.push(time, file.values_of(cells), file.facts_of(cells));
  }
  [[nodiscard]] TimedEstimate as_written(const TimedEstimate& estimate) const {
    return {.mean = estimate.mean(order) % scales,
            .covariance = estimate.covariance(spread_order, spread_order) % (scales * scales.t()),
            .mode_probabilities = estimate.mode_probabilities};
  }
  static void put_unplaced(const arma::vec& /*cells*/, arma::vec& /*mean*/) {}
  [[nodiscard]] std::pair<double, std::string> end() const {
    return {file.destination.value_or(Waypoint()).time.value_or(arma::datum::nan),
            file.destination_time};
  }
};

template <class Feed>
class TrackStreams {
 public:
  TrackStreams(const SmoothRun& run, StreamRows& rows, Feed feed)
      : run_(run),
        rows_(rows),
        feed_(std::move(feed)),
        table_(run.output, separator_for(run.arguments.output)) {}

  nlohmann::ordered_json run() {
    for (const std::string& name :
         with_kept(track_header(feed_.names, run_.arguments.covariance), rows_.kept_names()))
      table_.text(name);
    table_.end_row();
    std::size_t count = 0;
    try {
      run_stream(
          run_,
          [&] {
            for (; rows_.next(row_); ++count) take_row();
          },
          [&] {
            for (std::size_t i = 0; i < tracks_.size(); ++i) {
              go_on_to_end(i);
              tracks_[i].smoother.flush();
              write_matured(i);
            }
          });
    } catch (const Error& error) {
      throw InputError(fmt::format("{}: {}: {}", at_line(run_.input.name(), row_.line),
                                   error.field(), error.cause()));
    }
    if (late_ > 0)
      run_.notes(fmt::format(
          "rows that came too late for the lag or lie before the prior, marked `late`: {}", late_));
    if (outliers_ > 0) run_.notes(fmt::format("rows marked `outlier`: {}", outliers_));
    double log_likelihood = 0;
    for (std::size_t i = 0; const Open& track : tracks_) {
      log_likelihood += track.smoother.log_likelihood();
      fit_.add(rows_.names()[i++], track.accepted, track.misfit);
    }
    nlohmann::ordered_json summary{{"method", name(Method::likelihood)},
                                   {"log_likelihood", log_likelihood},
                                   {"steps", count},
                                   {"lag", *run_.arguments.lag}};
    fit_.report(summary);
    return summary;
  }

 private:
  struct Waiting {
    std::string time;
    FixStatus status;
    std::vector<std::string> kept;
  };

  struct Open {
    decltype(Feed::blank) smoother;
    std::map<std::size_t, Waiting> waiting{};
    std::size_t accepted = 0;
    /// The last fix, to know its duplicates.
    double last_time = arma::datum::nan;
    arma::vec last_cells{};
    double latest = -HUGE_VAL;
    /// Of the last estimate, and the notes of all so far.
    double misfit = 0;
    std::set<std::string> notes{};
  };

  void take_row() {
    const arma::vec& cells = row_.cells;
    if (row_.track == tracks_.size()) tracks_.push_back({feed_.blank});
    Open& track = tracks_[row_.track];
    if (std::isnan(row_.time)) return write_unplaced(name(FixStatus::no_time));

    FixStatus status =
        feed_.is_fix(track.smoother, row_.time, cells) ? FixStatus::used : FixStatus::no_fix;
    if (status == FixStatus::used &&
        detail::is_duplicate(row_.time, cells, track.last_time, track.last_cells.memptr()))
      status = FixStatus::duplicate;
    if (feed_.push(track.smoother, row_.time,
                   status == FixStatus::duplicate ? arma::vec(cells * arma::datum::nan) : cells) ==
        PushStatus::too_old) {
      ++late_;
      return write_unplaced("late");
    }
    track.last_time = row_.time;
    track.last_cells = cells;
    track.latest = std::max(track.latest, row_.time);
    track.waiting[track.accepted++] = {row_.typed_time, status, row_.kept};
    write_matured(row_.track);
  }

  /// With one more row, if the track ends before the time of its destination.
  void go_on_to_end(std::size_t number) {
    Open& track = tracks_[number];
    const auto [time, typed] = feed_.end();
    if (track.accepted == 0 || !(track.latest < time)) return;
    feed_.push(track.smoother, time, track.last_cells * arma::datum::nan);
    track.waiting[track.accepted++] = {typed, FixStatus::predicted,
                                       std::vector<std::string>(rows_.kept_names().size())};
    write_matured(number);
  }

  void write_matured(std::size_t number) {
    Open& track = tracks_[number];
    for (const TimedEstimate& estimate : track.smoother.matured()) {
      const auto row = track.waiting.extract(estimate.index);
      outliers_ += estimate.outlier ? 1 : 0;
      track.misfit = estimate.misfit;
      if (!estimate.note.empty() && track.notes.insert(estimate.note).second) {
        fit_.remark(rows_.names()[number],
                    fmt::format("at {}: {}", row.mapped().time, estimate.note));
      }
      write(number, row.mapped().time, feed_.as_written(estimate),
            name(estimate.outlier ? FixStatus::outlier : row.mapped().status), row.mapped().kept);
    }
  }

  /// A row that is no part of its track comes out at once.
  void write_unplaced(std::string_view status) {
    const arma::uword n = feed_.names.mean.size();
    const auto none = arma::fill::value(arma::datum::nan);
    TimedEstimate estimate{.mean = arma::vec(n, none),
                           .covariance = arma::mat(n, n, none),
                           .mode_probabilities = arma::vec(feed_.names.modes.size(), none)};
    Feed::put_unplaced(row_.cells, estimate.mean);
    write(row_.track, row_.typed_time, estimate, status, row_.kept);
  }

  void write(std::size_t number, std::string_view time, const TimedEstimate& estimate,
             std::string_view status, const std::vector<std::string>& kept) {
    table_.text(rows_.names()[number]);
    table_.text(time);
    for (const double value : estimate.mean) table_.number(value);
    write_covariance(table_, estimate.covariance.memptr(), estimate.mean.n_elem,
                     run_.arguments.covariance);
    table_.text(status);
    for (const double value : estimate.mode_probabilities) table_.number(value);
    for (const std::string& cell : kept) table_.text(cell);
    table_.end_row();
  }

  const SmoothRun& run_;
  StreamRows& rows_;
  Feed feed_;
  CsvWriter table_;
  std::deque<Open> tracks_;
  StreamRow row_;
  TracksFit fit_{run_.notes};
  std::size_t late_ = 0;
  std::size_t outliers_ = 0;
};

[[noreturn]] void refuse_fit(const SmoothRun& run, std::string_view remedy) {
  throw UsageError(fmt::format("{}: its first rows are too few to fit the noise to; give {}",
                               run.input.name(), remedy));
}

TimedModel fitted_to_first_rows(const SmoothRun& run, const MotionFile& file, StreamRows& rows) {
  constexpr std::size_t least_of_track = 3;
  std::vector<TimedMeasurements> tracks;
  std::size_t count = 0;
  for (Track& track : rows.first_tracks()) {
    track.times.elem(arma::find(track.times < file.model.prior_time.value_or(-HUGE_VAL)))
        .fill(arma::datum::nan);
    auto [steps, index] = steps_of(track, file, {});
    const std::size_t used = std::ranges::count(index.status, FixStatus::used);
    if (used < least_of_track) continue;
    count += used;
    tracks.push_back(std::move(steps));
  }
  if (count < detail::least_for_fit) refuse_fit(run, "`noise` and every sensor's `sd`");
  return fitted_model(file, tracks, run.arguments.tracks.threads, run.notes);
}

nlohmann::ordered_json stream_by_motion(const SmoothRun& run, const TomlValue& source, Lag lag) {
  MotionFile file = motion_file_for(source, run.arguments);
  if (file.destination && file.destination_time.empty())
    throw UsageError("--lag cannot be used with a destination, unless that has a `time`");
  StreamRows rows(run, table_options(run.arguments.table, file), file.has_unknowns());
  try {
    place_times(file, source, rows.time_format());
    give_imu_rows(run, rows.time_format(), file);
    if (file.destination) file.model.waypoints = {*file.destination};
    const TimedModel model =
        file.has_unknowns() ? fitted_to_first_rows(run, file, rows) : file.model;
    nlohmann::ordered_json fit = nlohmann::ordered_json::object();
    report_fit(file, model, run.notes, fit);
    nlohmann::ordered_json summary =
        TrackStreams(run, rows,
                     ModelFeed{OutputStates(file), file, {model, lag, run.arguments.most_work}})
            .run();
    summary.update(fit);
    report_unmatched(file, rows.unmatched(), run.notes, summary);
    if (detail::shares_biases(model) && rows.names().size() > 1)
      run.notes(
          "with --lag each track has estimated the biases by itself, although they are shared");
    return summary;
  } catch (const ModelError& error) {
    throw InputError(source.locate(error));
  } catch (const Error& error) {
    throw InputError(
        fmt::format("{}: the fit to its first rows: {}", run.input.name(), error.what()));
  }
}

/// Fills in the noise that the options lack, and returns it for the summary.
nlohmann::ordered_json fit_to_first_fixes(const SmoothRun& run, StreamRows& rows,
                                          TrackOptions& options) {
  const auto found = detail::fit_stream_noise(rows.first_tracks(), options, run.arguments.robust);
  if (!found) refuse_fit(run, "--process-noise and --measurement-noise");
  options = found->options;
  if (found->mostly_at_rest) {
    run.notes(fmt::format(
        "the first fixes are mostly at rest, so the process noise is {}; see --process-noise",
        found->is_raised ? "taken as a vehicle's" : "likely too low for what follows"));
  }
  if (found->left_alone) {
    run.notes(
        "the first fixes cannot tell their noise from the motion, so all are left as they are, and "
        "it counts as slow error; see --measurement-noise");
  }
  run.notes(fmt::format("process noise {:.3g}, measurement noise {:.3g} (from the first {} fixes)",
                        *options.process_noise, *options.measurement_noise, found->fixes));
  run.notes(fmt::format("the deviations include a slow error of {:.3g}; see --slow-error",
                        options.slow_error.value_or(0)));
  return {{"process_noise", *options.process_noise},
          {"measurement_noise", *options.measurement_noise},
          {"slow_error", options.slow_error.value_or(0)}};
}

}  // namespace

nlohmann::ordered_json stream_tracks(const SmoothRun& run, const std::optional<TomlValue>& source) {
  const SmoothArguments& arguments = run.arguments;
  const Lag lag = Lag::steps(*arguments.lag);
  if (source) return stream_by_motion(run, *source, lag);

  TrackOptions options = arguments.tracks;
  if (names_a_column(arguments.table.columns.position_sd) ||
      names_a_column(arguments.table.columns.velocity) ||
      options.motion == MotionKind::coordinated_turn) {
    throw UsageError(
        "--lag takes no --position-sd, --velocity or coordinated-turn; a model file can have them");
  }
  if (options.robust && !arguments.robust)
    run.notes(
        "with --lag the noise is taken as Gaussian, and only 0,0 and stale repeats of a latitude "
        "and longitude are passed over; --robust finds outliers");
  const bool will_fit = !options.process_noise || !options.measurement_noise;
  StreamRows rows(run, arguments.table, will_fit);
  const std::size_t axes = rows.columns().axes;
  options.geographic = rows.columns().geographic;
  nlohmann::ordered_json fit = nlohmann::ordered_json::object();
  if (will_fit) fit = fit_to_first_fixes(run, rows, options);
  StateNames names = track_state_names(options.geographic, axes, options.motion);
  names.vertical_status.clear();
  nlohmann::ordered_json summary =
      TrackStreams(run, rows, FixFeed{{axes, options, lag, arguments.robust}, names}).run();
  summary.update(fit);
  return summary;
}

}  // namespace twofilter::app
