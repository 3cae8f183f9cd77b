#include "inertial/outage_trial.hpp"

#include <iomanip>

#include "checks/text.hpp"
#include "inertial/imu_noise.hpp"

namespace twofilter::detail {
namespace {

/// One span in three, counted in fixes. Its figures are RMS distances from the withheld fixes.
class OutageTrial {
 public:
  OutageTrial(const AidingFixes& fixes, const ImuRows& rows) : fixes_(fixes) {
    constexpr double usual_outage = 10;
    std::vector<arma::uword> covered;
    for (arma::uword k = 0; k < fixes.rows.size(); ++k) {
      if (fixes.rows[k] != AidingFixes::no_row && rows.covers(fixes.times()[k]))
        covered.push_back(k);
    }
    const auto all =
        std::ranges::count_if(covered, [&](arma::uword k) { return fixes.has_fix(k); });
    const double interval = fixes.rough.usual_interval();
    const auto count = std::max<std::ptrdiff_t>(
        std::min<std::ptrdiff_t>(std::llround(usual_outage / interval), all / 6), 1);
    span_ = static_cast<double>(count) * interval;
    for (std::ptrdiff_t seen = 0; const arma::uword k : covered) {
      if (seen / count % 3 == 1 && seen / count + 1 < all / count) {
        withheld_.push_back(k);
        if (fixes.has_fix(k)) scored_.push_back(k);
      }
      if (fixes.has_fix(k)) ++seen;
    }
  }

  [[nodiscard]] bool is_empty() const { return scored_.empty(); }
  [[nodiscard]] double span() const { return span_; }

  /// What the true path would have.
  [[nodiscard]] double noise() const {
    return fixes_.noise[level_sensor] *
           arma::norm(fixes_.shapes(arma::uvec{0, 1}, arma::uvec(scored_)), "fro") /
           std::sqrt(scored_.size());
  }

  [[nodiscard]] double error_with(const LinearisedProblem& linear) const {
    arma::mat values = linear.values();
    values.cols(arma::uvec(withheld_)).fill(arma::datum::nan);
    const arma::mat path =
        smooth(linear.model(), values,
               {.method = Method::likelihood, .tolerance = 1e-3, .covariance = false})
            .mean;
    return error_of([&](arma::uword k) { return Level(path(0, k), path(2, k)); });
  }

  [[nodiscard]] double error_alone(Track track, const TrackOptions& options) const {
    for (arma::uword k = 0; k < fixes_.rows.size(); ++k) {
      const arma::uword row = fixes_.rows[k];
      if (row == AidingFixes::no_row) continue;
      const bool is_withheld = std::ranges::binary_search(withheld_, k);
      if (is_withheld || !fixes_.has_fix(k)) track.positions.col(row).fill(arma::datum::nan);
      if (is_withheld && !track.velocities.is_empty())
        track.velocities.col(row).fill(arma::datum::nan);
      if (is_withheld && !track.speeds.is_empty()) track.speeds[row] = arma::datum::nan;
    }
    const arma::mat path = smooth_track(track, options).mean;
    return error_of([&](arma::uword k) { return fixes_.point_of(path.colptr(fixes_.rows[k])); });
  }

  /// With an IMU that only ever reads gravity. Its noise can still make a good model of the motion.
  [[nodiscard]] double error_without_readings(const FittedImu& imu) const {
    arma::mat readings(6, imu.rows.size(), arma::fill::zeros);
    readings.row(2).fill(standard_gravity);
    const Imu level(imu.rows.times(), readings);
    arma::mat path = arma::resize(fixes_.rough.states, inertial_state::count, fixes_.rows.size());
    path.row(inertial_state::attitude).ones();
    ImuModel model = imu.model;
    AidingFixes fixes = fixes_;
    fit_noises(level, path, arma::regspace<arma::uvec>(0, aided_noises - 1), imu.usual_noises,
               model, fixes);
    const AidedProblem aided(fixes, arma::regspace<arma::uvec>(0, path.n_cols - 1), level, model);
    LinearisedProblem linear(aided.problem());
    linear.about(path);
    return error_with(linear);
  }

 private:
  template <class PointAt>
  [[nodiscard]] double error_of(PointAt point_at) const {
    double sum = 0;
    for (const arma::uword k : scored_)
      sum += std::norm(point_at(k) - fixes_.point_of(fixes_.values.colptr(k)));
    return std::sqrt(sum / static_cast<double>(scored_.size()));
  }

  const AidingFixes& fixes_;
  double span_;
  std::vector<arma::uword> withheld_;
  std::vector<arma::uword> scored_;
};

/// So that its noise may be standing in for the motion itself.
bool is_noisy(const ImuModel& model) {
  constexpr double most_noise = 0.1;  // m/s^2
  constexpr double seconds_to_tilt = 3;
  return std::hypot(model.force_noise,
                    standard_gravity * model.rate_noise * std::sqrt(seconds_to_tilt)) > most_noise;
}

}  // namespace

void try_outages(const Track& track, const TrackOptions& options, const AidingFixes& fixes,
                 const FittedImu& imu, ImuFindings& found) {
  constexpr double clearly_worse = 1.25;
  constexpr double least_help = 0.9;
  constexpr double clear_help = 0.75;
  // No cheap IMU does better in such an outage, though the fixes of a target at rest may.
  constexpr double least_error = 0.1;
  const OutageTrial trial(fixes, ImuRows::of(imu.rows));
  found.is_noisy = is_noisy(imu.model);
  if (trial.is_empty()) return;
  found.outage = trial.span();
  const double error = found.outage_error = trial.error_with(imu.linear);
  const double alone = found.outage_error_alone = trial.error_alone(track, options);
  const auto refuse = [&](double other, const char* whose) {
    found.why_unused =
        text(std::setprecision(3),
             "it does not agree with the fixes, or is too slow to help: in outages of ",
             trial.span(), " s it misses them by ", error, " m, and ", whose, " by ", other, " m");
  };
  const bool could_help = alone > 3 * (trial.noise() + least_error);
  if (error > (could_help ? least_help * alone : clearly_worse * alone + least_error)) {
    refuse(alone, "they alone do");
  } else if (found.is_noisy) {
    const double without = trial.error_without_readings(imu);
    if (std::pow(error, 2) - std::pow(clear_help * without, 2) >
        std::pow(trial.noise(), 2) * (1 - clear_help * clear_help))
      refuse(without, "one that reads nothing but gravity does");
  }
}

}  // namespace twofilter::detail
