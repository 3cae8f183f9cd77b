// The fixes alone give a rough path, and that gives the units, the clock and a first attitude. Then
// descents take turns with fits of the noise and with the search for wild fixes.
#include "twofilter/inertial.hpp"

#include <iomanip>

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "inertial/imu_noise.hpp"
#include "inertial/inertial_report.hpp"
#include "inertial/outage_trial.hpp"
#include "inertial/readings.hpp"
#include "inertial/units_and_clock.hpp"
#include "model/entries.hpp"
#include "model/slices.hpp"
#include "motion/times.hpp"
#include "system/traps.hpp"
#include "timed/open_heading.hpp"
#include "tracks/limits.hpp"
#include "tracks/prepared.hpp"

namespace twofilter {
namespace detail {
namespace {

std::array<std::optional<double>, imu_noises> given_noises(const ImuOptions& options) {
  return {options.force_noise, options.rate_noise, options.force_bias_drift,
          options.rate_bias_drift, options.clock_drift};
}

/// Before any fit.
ImuModel first_model(const ImuOptions& options) {
  constexpr double usual_clock_drift = 1e-4;
  ImuModel model{.clock_drift = usual_clock_drift};
  for (std::size_t i = 0; const std::optional<double>& given : given_noises(options)) {
    double& own = model.*imu_sizes.at(i++).second;
    own = given.value_or(own);
  }
  const auto take = [](const std::optional<arma::vec3>& given, arma::vec3& mean, double& sd) {
    mean = given.value_or(mean);
    sd = given ? 0 : sd;
  };
  take(options.lever_arm, model.lever_arm, model.lever_arm_sd);
  take(options.force_bias, model.force_bias, model.force_bias_sd);
  take(options.rate_bias, model.rate_bias, model.rate_bias_sd);
  return model;
}

void check_imu_options(const ImuOptions& options) {
  ImuModel model = first_model(options);
  model.clock_offset = options.clock_offset.value_or(0);
  try {
    check_imu_model(model);
  } catch (const ModelError& error) {
    throw ModelError(error.field().substr(error.field().find('.') + 1), {}, error.cause());
  }
  check_positive("force_unit", std::abs(options.force_unit.value_or(1)));
  check_positive("rate_unit", options.rate_unit.value_or(1));
  if (options.attitude && !options.attitude->is_finite())
    throw ModelError("attitude", {}, "must be finite");
}

/// The first and the last of the times that a smoothed track has.
Interval span_of(const SmoothedTrack& track) {
  Interval span{HUGE_VAL, -HUGE_VAL};
  for (arma::uword row = 0; row < track.status.size(); ++row) {
    if (track.status[row] != FixStatus::no_time)
      span = {std::min(span.from, track.times[row]), std::max(span.to, track.times[row])};
  }
  return span;
}

class InertialSmoother {
 public:
  /// `result` holds the fixes alone, row by row, as `plain` options give them.
  InertialSmoother(const Track& track, const TrackOptions& options, const TrackOptions& plain,
                   const ImuOptions& imu_options, const Interval& imu_span, InertialTrack& result)
      : track_(track),
        options_(options),
        plain_(plain),
        imu_options_(imu_options),
        result_(result),
        grid_(options.every ? grid_times(span_of(result).from, span_of(result).to, *options.every)
                            : std::vector<double>()),
        fixes_(track, result, options, options.filters ? grid_ : std::vector<double>(),
               imu_span.from, imu_span.to),
        model_(first_model(imu_options)) {
    model_.density = fixes_.density;
  }

  void run(const Imu& logged) {
    ImuFindings& found = result_.imu;
    find_units_and_clock(logged, fixes_, imu_options_, found);
    if (!found.why_unused.empty()) return;
    imu_ = usable_rows(logged, found);
    model_.clock_offset_sd = found.model.clock_offset_sd;
    const Interval whole{fixes_.times().front(), fixes_.times().back()};
    for (const auto& [from, to] : ImuRows::of(imu_).stretches())
      found.coverage +=
          std::max(std::min(to, whole.to) - std::max(from, whole.from), 0.0) / whole.length();
    const arma::vec usual = noises_of(model_, fixes_);
    find_path(usual);
    const auto aided = whole_problem();
    const arma::vec doubts = heading_doubts(aided->problem(), path_);
    LinearisedProblem linear(aided->problem());
    linear.about(path_);
    try_outages(track_, plain_, fixes_, {imu_, model_, usual, linear}, found);
    if (!found.why_unused.empty()) return;
    found.heading_is_open = doubts.max() == uniform_angle_sd;
    tell_progress(0.9);
    const bool is_likelihood = options_.method == Method::automatic && !options_.filters;
    const Smoothed smoothed =
        linear.smooth({.method = is_likelihood ? Method::likelihood : options_.method,
                       .tolerance = options_.tolerance,
                       .lag_one_covariance = options_.every && !options_.filters,
                       .filters = options_.filters});
    report_inertial(fixes_, aided->problem(), smoothed, doubts, grid_, options_, result_);
    report_findings(aided->problem(), smoothed);
  }

 private:
  void tell_progress(double share) const {
    if (options_.progress) options_.progress(share);
  }

  [[nodiscard]] std::unique_ptr<AidedProblem> whole_problem() const {
    std::optional<Quaternion> attitude;
    if (const auto& angles = imu_options_.attitude)
      attitude = quaternion_of((*angles)[0], (*angles)[1], (*angles)[2]);
    auto aided = std::make_unique<AidedProblem>(
        fixes_, arma::regspace<arma::uvec>(0, fixes_.rows.size() - 1), imu_, model_, attitude);
    if (height_doubt() >= model_.lever_arm_sd && tilting_) aided->hold_lever_arm(tilting_->axis);
    return aided;
  }

  /// Only tilting shows how high the lever arm ends. The gyros' noise passes for that, and draws
  /// the estimate towards the length of a pendulum that swings in some seconds.
  [[nodiscard]] double height_doubt() const {
    constexpr double pendulum = 8;  // metres
    if (!tilting_ || tilting_->rate == 0) return model_.lever_arm_sd;
    return std::min(pendulum * std::pow(model_.rate_noise / tilting_->rate, 2),
                    model_.lever_arm_sd);
  }

  /// Of the noises.
  [[nodiscard]] arma::uvec free_noises() const {
    std::vector<bool> is_free;
    for (const std::optional<double>& given : given_noises(imu_options_)) is_free.push_back(!given);
    is_free.insert(is_free.end(),
                   {!options_.measurement_noise, fixes_.has_heights,
                    !arma::find_finite(fixes_.values.tail_rows(2)).eval().is_empty()});
    std::vector<arma::uword> free;
    for (arma::uword i = 0; i < is_free.size(); ++i) {
      if (is_free[i]) free.push_back(i);
    }
    return free;
  }

  void descend_by(const IterationOptions& iteration) {
    const auto aided = whole_problem();
    Smoothed found = descend(aided->problem(), {std::move(path_)}, working_options, iteration);
    path_ = std::move(found.mean);
    has_settled_ = found.converged;
  }

  void find_path(const arma::vec& usual) {
    constexpr int most_rounds = 4;
    constexpr double much_changed = 0.7;  // of the logarithm of a noise
    path_ = aligned_start(whole_problem()->problem(), fixes_.rough).path;
    descend_by({2, 0});
    const arma::span rate_bias(inertial_state::rate_bias, inertial_state::rate_bias + 2);
    tilting_.emplace(ImuRows::of(imu_), arma::mean(path_.rows(rate_bias), 1));
    for (int round = 0; round < most_rounds; ++round) {
      tell_progress(0.2 + 0.7 * round / most_rounds);
      const arma::vec before = noises_of(model_, fixes_);
      const arma::uvec free = free_noises();
      fit_noises(imu_, path_, free, usual, model_, fixes_);
      descend_by({8, 0.3});
      const bool has_wild = options_.robust && set_aside_wild_fixes();
      if (!has_wild && arma::all(arma::abs(arma::log(noises_of(model_, fixes_)(free) /
                                                     before(free))) < much_changed))
        return;
    }
    descend_by({8, 0.3});
  }

  /// Those that heavy tails set aside, and that no noise could have put so far from the path.
  bool set_aside_wild_fixes() {
    const auto aided = whole_problem();
    LinearisedProblem linear(aided->problem());
    linear.about(path_);
    const auto far_values = [&](const arma::mat& path, double deviations) {
      arma::umat is_far(arma::size(fixes_.values), arma::fill::zeros);
      for (arma::uword k = 0; k < path.n_cols; ++k) {
        for (arma::uword i = 0; i < is_far.n_rows; ++i) {
          const double miss =
              miss_of(linear.model().measurement, i, k, linear.values()(i, k), path.colptr(k));
          is_far(i, k) =
              miss * miss > deviations * deviations * aided->problem().variance(i, k) ? 1 : 0;
        }
      }
      if (!fixes_.has_heights) is_far.row(fix_rows[height_sensor]).zeros();
      return is_far;
    };
    // A wild fix pulls the path towards itself, and so seems nearer than it is.
    if (far_values(path_, beyond_noise * 2 / 3).is_zero()) return false;
    SmoothOptions robust = working_options;
    robust.robust = true;
    const Smoothed weighed = smooth(linear.model(), linear.values(), robust);
    const arma::umat is_wild = weighed.outliers % far_values(weighed.mean, beyond_noise);
    for (const arma::uword at : arma::uvec(arma::find(is_wild))) {
      const arma::uword k = at / is_wild.n_rows;
      const std::size_t sensor = aided->problem().sensing.components()[at % is_wild.n_rows].sensor;
      fixes_.values(arma::span(fix_rows.at(sensor), fix_rows.at(sensor + 1) - 1), k)
          .fill(arma::datum::nan);
      if (sensor != velocity_sensor)
        (sensor == level_sensor ? result_.status : result_.vertical_status)[fixes_.rows[k]] =
            FixStatus::outlier;
    }
    return !is_wild.is_zero();
  }

  void report_findings(const TimedProblem& problem, const Smoothed& smoothed) {
    result_.log_likelihood = smoothed.log_likelihood;
    result_.method = smoothed.method;
    result_.misfit = smoothed.misfit;
    result_.note = problem.fit_of(smoothed).note();
    TrackNoise& noise = result_.noise;
    noise.measurement_noise = fixes_.noise[level_sensor] / fixes_.noise_units[level_sensor];
    if (fixes_.has_heights) noise.vertical_measurement_noise = fixes_.noise[height_sensor];
    if (arma::any(free_noises() == imu_noises + velocity_sensor))
      noise.velocity_noise = fixes_.noise[velocity_sensor];
    result_.findings.left_alone = false;
    arma::mat& breaks = result_.findings.breaks;
    for (arma::uword i = breaks.n_cols; i-- > 0;) {
      const ImuRows& rows = ImuRows::of(imu_);
      if (rows.covers(breaks(0, i)) && rows.next_edge(breaks(0, i)) > breaks(1, i))
        breaks.shed_col(i);
    }
    if (!has_settled_ && !result_.imu.heading_is_open && result_.note.empty())
      result_.note =
          "the estimates with the IMU have not settled, so they may be further off than they claim";

    using namespace inertial_state;
    const arma::uword middle = smoothed.mean.n_cols / 2;
    const arma::vec mean = smoothed.mean.col(middle);
    const arma::vec sd =
        arma::sqrt(arma::clamp(slice(smoothed.covariance, middle).diag(), 0, HUGE_VAL));
    const double doubt = height_doubt();
    ImuModel& model = result_.imu.model;
    model_.clock_offset = model.clock_offset + mean[clock_offset];
    model = model_;
    for (std::size_t i = 0; i < imu_vectors.size(); ++i) {
      const arma::span own(force_bias + 3 * i, force_bias + 3 * i + 2);
      model.*imu_vectors.at(i).second = mean(own);
      model.*imu_sizes.at(imu_noises + i).second = sd(own).max();
    }
    model.lever_arm_sd = std::max(model.lever_arm_sd, doubt);
    model.clock_offset_sd = sd[clock_offset];
  }

  const Track& track_;
  const TrackOptions& options_;
  const TrackOptions& plain_;
  const ImuOptions& imu_options_;
  InertialTrack& result_;
  std::vector<double> grid_;
  AidingFixes fixes_;
  ImuModel model_;
  Imu imu_;
  arma::mat path_;
  std::optional<Tilting> tilting_;
  bool has_settled_ = false;
};

/// Throws unless it shares any with the fixes.
Interval shared_span(const Imu& imu, double clock_offset, const Interval& of_fixes) {
  const auto rows = ImuRows::of(imu).rows();
  if (rows.empty()) throw DataError("imu", {}, "has no row with a time and all six readings");
  const Interval own{rows.front().time - clock_offset, rows.back().time - clock_offset};
  if (of_fixes.length() >= 0 && (own.from > of_fixes.to || own.to < of_fixes.from)) {
    throw DataError(
        "imu", {},
        text(std::setprecision(15),
             "its times do not overlap those of the fixes; if both start together, its clock is ",
             rows.front().time - of_fixes.from, " s ahead"));
  }
  return own;
}

}  // namespace
}  // namespace detail

InertialTrack smooth_inertial(const Track& track, const Imu& imu, const TrackOptions& options,
                              const ImuOptions& imu_options) {
  const detail::WithoutTraps held;
  detail::check_track_options({&track, 1}, options);
  detail::check_imu_options(imu_options);
  if (track.positions.n_rows == 1)
    throw DataError("positions", {}, "an IMU needs two or three axes");
  TrackOptions plain = options;
  plain.every.reset();
  plain.covariance = plain.filters = false;
  plain.progress = {};
  plain.motion = MotionKind::constant_velocity;
  InertialTrack result{smooth_track(track, plain)};
  const detail::Interval span =
      detail::shared_span(imu, imu_options.clock_offset.value_or(0), detail::span_of(result));
  std::string& why_unused = result.imu.why_unused;
  if (std::ranges::count(result.status, FixStatus::used) < detail::least_fixes) {
    why_unused = detail::text("it takes ", detail::least_fixes, " fixes to find its attitude");
  } else if (const auto& rows = detail::ImuRows::of(imu);
             2 * rows.stretches().size() > rows.rows().size()) {
    why_unused = "it is too slow to help, with most of its rows more than half a second apart";
  } else {
    try {
      detail::InertialSmoother(track, options, plain, imu_options, span, result).run(imu);
    } catch (const MethodError& error) {
      if (!std::isnan(result.imu.outage)) throw;  // it is the options that ask too much
      why_unused = detail::text("no path agrees with it and with the fixes (", error.what(), ")");
    }
  }
  if (why_unused.empty()) return result;
  static_cast<SmoothedTrack&>(result) = smooth_track(track, options);
  result.attitude = result.attitude_sd =
      arma::mat(3, result.times.n_elem, arma::fill::value(arma::datum::nan));
  return result;
}

}  // namespace twofilter
