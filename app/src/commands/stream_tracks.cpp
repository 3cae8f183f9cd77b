// `twofilter smooth --lag` on interleaved tracks, with a motion file or with given noise. Rows come
// out as they mature, so in order within each track, but not from one track to another.
#include <deque>
#include <map>
#include <nlohmann/json.hpp>

#include "commands/motion_tracks.hpp"
#include "commands/smooth.hpp"
#include "io/input_error.hpp"
#include "motion/times.hpp"
#include "tables/measurement_table.hpp"
#include "twofilter/fixed_lag.hpp"

namespace twofilter::app {
namespace {

/// What the two kinds of smoother need around them.
struct StreamSetup {
  StateNames names;
  /// Of the smoother's states, in the output.
  arma::uvec order;
  arma::vec scales;
};

bool is_fix(const FixedLagTrackSmoother& smoother, const arma::vec& values) {
  return smoother.is_fix(values);
}
bool is_fix(const FixedLagSmoother& /*smoother*/, const arma::vec& values) {
  return std::ranges::any_of(values, [](double value) { return !std::isnan(value); });
}

template <class Smoother>
class TrackStreams {
 public:
  TrackStreams(const SmoothRun& run, FixReader& reader, StreamSetup setup,
               std::function<Smoother()> make)
      : run_(run),
        reader_(reader),
        setup_(std::move(setup)),
        make_(std::move(make)),
        table_(run.output, separator_for(run.arguments.output)) {}

  nlohmann::ordered_json run() {
    std::ignore = make_();  // so that a bad model is refused before anything is written
    for (const std::string& name : track_header(setup_.names, run_.arguments.covariance))
      table_.text(name);
    table_.end_row();
    std::size_t rows = 0;
    try {
      for (; reader_.next(); ++rows) take_row();
      for (std::size_t i = 0; i < tracks_.size(); ++i) {
        tracks_[i].smoother.flush();
        write_matured(i);
      }
    } catch (const Error& error) {
      throw InputError(
          fmt::format("{}: {}", at_line(run_.input.name(), reader_.table().line()), error.what()));
    }
    if (rows == 0) check_row_count(run_.input.name(), rows);
    if (late_ > 0)
      run_.notes(fmt::format("rows that came too late for the lag, marked `late`: {}", late_));
    double log_likelihood = 0;
    for (const Open& track : tracks_) log_likelihood += track.smoother.log_likelihood();
    return {{"method", name(Method::likelihood)},
            {"log_likelihood", log_likelihood},
            {"steps", rows},
            {"lag", *run_.arguments.lag}};
  }

 private:
  struct Waiting {
    std::string time;
    FixStatus status;
  };

  struct Open {
    Smoother smoother;
    std::map<std::size_t, Waiting> waiting{};
    std::size_t accepted = 0;
    /// The last fix, to know its duplicates.
    double last_time = arma::datum::nan;
    arma::vec last_values{};
  };

  double read_time() {
    const std::string_view typed = reader_.time();
    if (is_missing(typed)) return arma::datum::nan;
    try {
      if (!format_) {
        format_.emplace(
            reader_.time_column(), 1, [&](std::size_t) { return typed; },
            reader_.time_hints(run_.arguments.table.time), false);
        std::ignore = format_->read(typed);
        run_.notes(describe(reader_.columns(), reader_.table().header(), format_->description()));
      }
      return format_->read(typed);
    } catch (const InputError& error) {
      throw InputError(fmt::format("{}: {}", reader_.table().place(reader_.columns().time.back()),
                                   error.what()));
    }
  }

  void take_row() {
    cells_.clear();
    reader_.read_values(cells_);
    reader_.check_settled();
    const arma::vec values = arma::vec(cells_) % setup_.scales;
    const double time = read_time();
    const std::size_t number = names_.number(reader_.id());
    if (number == tracks_.size()) tracks_.push_back({make_()});
    Open& track = tracks_[number];
    if (std::isnan(time)) return write_unplaced(number, name(FixStatus::no_time), values);

    FixStatus status = is_fix(track.smoother, values) ? FixStatus::used : FixStatus::no_fix;
    if (status == FixStatus::used &&
        detail::is_duplicate(time, values, track.last_time, track.last_values.memptr()))
      status = FixStatus::duplicate;
    if (track.smoother.push(
            time, status == FixStatus::duplicate ? arma::vec(values * arma::datum::nan) : values) ==
        PushStatus::too_old) {
      ++late_;
      return write_unplaced(number, "late", values);
    }
    track.last_time = time;
    track.last_values = values;
    track.waiting[track.accepted++] = {std::string(reader_.time()), status};
    write_matured(number);
  }

  void write_matured(std::size_t number) {
    Open& track = tracks_[number];
    for (const TimedEstimate& estimate : track.smoother.matured()) {
      const auto row = track.waiting.extract(estimate.index);
      write(number, row.mapped().time, estimate.mean(setup_.order),
            estimate.covariance(setup_.order, setup_.order), name(row.mapped().status));
    }
  }

  /// A row that is no part of its track comes out at once, with its position as it was.
  void write_unplaced(std::size_t number, std::string_view status, const arma::vec& values) {
    const arma::uword n = setup_.order.n_elem;
    arma::vec mean(n, arma::fill::value(arma::datum::nan));
    if constexpr (std::is_same_v<Smoother, FixedLagTrackSmoother>)
      mean.head(values.n_elem) = values;
    write(number, reader_.time(), mean, arma::mat(n, n, arma::fill::value(arma::datum::nan)),
          status);
  }

  void write(std::size_t number, std::string_view time, const arma::vec& mean,
             const arma::mat& covariance, std::string_view status) {
    table_.text(names_[number]);
    table_.text(time);
    for (const double value : mean) table_.number(value);
    write_covariance(table_, covariance.memptr(), mean.n_elem, run_.arguments.covariance);
    table_.text(status);
    table_.end_row();
  }

  const SmoothRun& run_;
  FixReader& reader_;
  StreamSetup setup_;
  std::function<Smoother()> make_;
  CsvWriter table_;
  std::optional<TimeFormat> format_;
  TrackNames names_;
  std::deque<Open> tracks_;
  std::vector<double> cells_;
  std::size_t late_ = 0;
};

nlohmann::ordered_json stream_by_motion(const SmoothRun& run, const TomlValue& source, Lag lag) {
  const MotionFile file = read_motion_file(source);
  if (!file.unknowns().is_empty())
    source["motion"].fail("--lag cannot fit noise, so give `noise` and every sensor's `sd`");
  if (file.destination) throw UsageError("--lag cannot be used with a destination or waypoints");
  FixReader reader(run.input, table_options(run.arguments.table, file));
  const Motion& motion = file.model.motion;
  try {
    return TrackStreams<FixedLagSmoother>(
               run, reader, {motion_state_names(motion), output_order(motion), file.scales},
               [&] { return FixedLagSmoother(file.model, lag); })
        .run();
  } catch (const ModelError& error) {
    throw InputError(source.locate(error));
  }
}

}  // namespace

nlohmann::ordered_json stream_tracks(const SmoothRun& run, const std::optional<TomlValue>& source) {
  const SmoothArguments& arguments = run.arguments;
  const Lag lag = Lag::steps(*arguments.lag);
  if (source) return stream_by_motion(run, *source, lag);

  TrackOptions options = arguments.tracks;
  if (!options.process_noise || !options.measurement_noise) {
    throw UsageError(
        "--lag cannot fit noise, so it needs --process-noise and --measurement-noise, or --model");
  }
  if (!arguments.table.columns.position_sd.empty() || !arguments.table.columns.velocity.empty() ||
      options.motion == MotionKind::coordinated_turn) {
    throw UsageError(
        "--lag takes no --position-sd, --velocity or coordinated-turn; a model file can have the "
        "last two");
  }
  if (run.input.first_character() == '<') throw UsageError("--lag reads CSV and TSV, not GPX");
  if (options.robust) run.notes("with --lag the noise is taken as Gaussian, as with --no-robust");
  FixReader reader(run.input, arguments.table);
  const std::size_t axes = reader.columns().axes;
  options.geographic = reader.columns().geographic;
  StateNames names = track_state_names(options.geographic, axes, options.motion);
  names.vertical_status.clear();
  const arma::uvec order = arma::regspace<arma::uvec>(0, names.mean.size() - 1);
  return TrackStreams<FixedLagTrackSmoother>(
             run, reader, {names, order, arma::ones(axes)},
             [&] { return FixedLagTrackSmoother(axes, options, lag); })
      .run();
}

}  // namespace twofilter::app
