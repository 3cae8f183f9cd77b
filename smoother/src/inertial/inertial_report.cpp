#include "inertial/inertial_report.hpp"

#include "model/slices.hpp"
#include "system/parallel.hpp"
#include "timed/between_steps.hpp"
#include "timed/open_heading.hpp"
#include "tracks/limits.hpp"

namespace twofilter::detail {
namespace {

/// Position, velocity and attitude.
constexpr arma::uword shown_states = inertial_state::force_bias;

class InertialReporter {
 public:
  InertialReporter(const AidingFixes& fixes, const TimedProblem& problem, const Smoothed& smoothed,
                   const arma::vec& doubts, const TrackOptions& options, InertialTrack& result)
      : fixes_(fixes),
        earth_(problem.model.earth()),
        smoothed_(smoothed),
        result_(result),
        axes_(result.mean.n_rows / 2),
        doubts_(doubts),
        slow_errors_(fixes.rows.size()) {
    of_means_ = earth_ != nullptr ? arma::uvec{0, 2, 4, 3, 1, 5} : arma::uvec{0, 2, 4, 1, 3, 5};
    of_spreads_ = earth_ != nullptr ? arma::uvec{2, 0, 4, 3, 1, 5} : of_means_;
    if (axes_ == 2) {
      for (arma::uvec* order : {&of_means_, &of_spreads_})
        *order = arma::uvec((*order)(arma::uvec{0, 1, 3, 4}));
    }
    // A slow error that follows the stated accuracy is that of the last fix.
    const bool varies = result.findings.slow_error_source == SlowErrorSource::accuracy;
    double shape = 1;
    for (arma::uword k = 0; k < slow_errors_.n_elem; ++k) {
      if (varies && fixes.has_fix(k)) shape = arma::mean(fixes.shapes.col(k).head(2));
      slow_errors_[k] = result.findings.slow_error * shape;
    }
    const arma::uword size = 2 * axes_;
    const arma::uword count = result.times.n_elem;
    const auto none = arma::fill::value(arma::datum::nan);
    if (options.every) result.mean = result.sd = arma::mat(size, count, none);
    result.covariance = arma::cube(size, size, options.covariance ? count : 0, none);
    result.attitude = result.attitude_sd = arma::mat(3, count, none);
    if (!options.filters) return;
    result.cross_covariance = arma::cube(size, size, count, none);
    result.forward = result.backward = {arma::mat(size, count, none), result.cross_covariance};
  }

  void put_step(arma::uword k, arma::uword column) const {
    put(smoothed_, k, k, column);
    if (result_.cross_covariance.is_empty()) return;
    for (const auto& [from, to] : {std::pair{&smoothed_.forward, &result_.forward},
                                   {&smoothed_.backward, &result_.backward}}) {
      const auto [mean, covariance] = for_users(*from, k);
      to->mean.col(column) = mean(of_means_);
      set_slice(to->covariance, column, shown(covariance, k));
    }
    arma::mat cross =
        arma::resize(slice(smoothed_.cross_covariance, k), shown_states, shown_states);
    if (earth_ != nullptr) {
      earth_->to_users(earth_->site_of(smoothed_.forward.mean.colptr(k)),
                       earth_->site_of(smoothed_.backward.mean.colptr(k)), cross.memptr(),
                       shown_states);
    }
    set_slice(result_.cross_covariance, column, shown(cross, k));
  }

  /// Estimate j, which lies at or after step k.
  void put(const Estimates& estimates, arma::uword j, arma::uword k, arma::uword column) const {
    auto [mean, covariance] = for_users(estimates, j);
    add_heading_doubt(doubts_[k], mean.memptr(), covariance.memptr(), shown_states);
    const Attitude attitude = attitude_of(mean, covariance);
    result_.attitude.col(column) = attitude.angles;
    result_.attitude_sd.col(column) = attitude.sd;
    const arma::mat own = shown(covariance, k);
    result_.mean.col(column) = mean(of_means_);
    result_.sd.col(column) = arma::sqrt(arma::clamp(own.diag(), 0, HUGE_VAL));
    if (!result_.covariance.is_empty()) set_slice(result_.covariance, column, own);
    if (axes_ == 2 || fixes_.has_heights) return;
    for (arma::mat* part : {&result_.mean, &result_.sd})
      (*part)(2, column) = (*part)(5, column) = arma::datum::nan;
  }

 private:
  [[nodiscard]] std::pair<arma::vec, arma::mat> for_users(const Estimates& estimates,
                                                          arma::uword j) const {
    arma::vec mean = estimates.mean.col(j).head(shown_states);
    arma::mat covariance = arma::resize(slice(estimates.covariance, j), shown_states, shown_states);
    if (earth_ != nullptr) earth_->to_users(mean.memptr(), covariance.memptr(), shown_states);
    return {std::move(mean), std::move(covariance)};
  }

  /// With the slow error of step k.
  [[nodiscard]] arma::mat shown(const arma::mat& covariance, arma::uword k) const {
    arma::mat own = covariance(of_spreads_, of_spreads_);
    for (arma::uword i = 0; i < axes_; ++i)
      own(i, i) +=
          std::pow(slow_errors_[k] * (i == 2 && earth_ != nullptr ? height_error_factor : 1), 2);
    return own;
  }

  const AidingFixes& fixes_;
  const ChartStates* earth_;
  const Smoothed& smoothed_;
  InertialTrack& result_;
  arma::uword axes_;
  const arma::vec& doubts_;
  arma::vec slow_errors_;
  /// The states that the rows of a track's mean have, and those of its deviations.
  arma::uvec of_means_;
  arma::uvec of_spreads_;
};

}  // namespace

void report_inertial(const AidingFixes& fixes, const TimedProblem& problem,
                     const Smoothed& smoothed, const arma::vec& doubts,
                     const std::vector<double>& grid, const TrackOptions& options,
                     InertialTrack& result) {
  if (options.every) result.times = grid;
  const InertialReporter reporter(fixes, problem, smoothed, doubts, options, result);
  const arma::vec& times = fixes.times();
  parallel_for(times.n_elem, options.threads, [&](std::size_t k, std::size_t /*worker*/) {
    if (!options.every) {
      if (fixes.rows[k] != AidingFixes::no_row) reporter.put_step(k, fixes.rows[k]);
      return;
    }
    auto first = std::ranges::lower_bound(grid, times[k]);
    const auto end =
        k + 1 < times.n_elem ? std::ranges::lower_bound(grid, times[k + 1]) : grid.end();
    if (first != end && *first == times[k]) reporter.put_step(k, first++ - grid.begin());
    if (first == end) return;
    const Estimates between = estimates_between(problem, smoothed, k, {first, end}, shown_states);
    for (arma::uword j = 0; j < between.mean.n_cols; ++j)
      reporter.put(between, j, k, first - grid.begin() + j);
  });
}

}  // namespace twofilter::detail
