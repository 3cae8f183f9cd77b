// From the smoothed groups back to the fixes, in the order and the coordinates that they came in.
#include <map>

#include "checks/text.hpp"
#include "earth/ellipsoid.hpp"
#include "linear/misfit.hpp"
#include "motion/axis_motion.hpp"
#include "tracks/prepared.hpp"
#include "tracks/smoothed_path.hpp"

namespace twofilter::detail {
namespace {

class Reporter {
 public:
  Reporter(const PreparedTrack& prepared, const TrackOptions& options)
      : prepared_(prepared),
        geographic_(options.geographic),
        axes_(prepared.track.positions.n_rows),
        states_(axis_states(options.motion)),
        derivatives_(std::min<arma::uword>(states_, 2)),
        mean_(size()),
        covariance_(size(), size()) {}

  [[nodiscard]] arma::uword size() const { return axes_ * derivatives_; }

  /// Fills a column of the result from a column of the groups.
  void put(arma::uword k, SmoothedTrack& result, arma::uword column) {
    covariance_.zeros();
    for (const int direction : {0, 1}) read(prepared_.groups.at(direction), 2 * direction, k);
    if (geographic_ && !std::isnan(mean_[0]))
      prepared_.charts.from_plane(prepared_.groups[0].times[k], axes_, mean_, covariance_);
    for (arma::uword i = 0; i < size(); ++i) {
      result.mean.at(i, column) = mean_[i];
      result.sd.at(i, column) = std::sqrt(covariance_.at(i, i));
    }
    if (!result.covariance.is_empty())
      std::ranges::copy(covariance_, result.covariance.slice_memptr(column));
  }

 private:
  void read(const AxisGroup& group, arma::uword first_axis, arma::uword k) {
    const bool smoothed = !group.smoothed.mean.is_empty();
    for (arma::uword d = 0; d < derivatives_; ++d) {
      for (arma::uword axis = 0; axis < group.axes(); ++axis) {
        const arma::uword to = d * axes_ + first_axis + axis;
        const arma::uword from = axis * states_ + d;
        mean_[to] = smoothed ? group.smoothed.mean.at(from, k) : arma::datum::nan;
        covariance_.at(to, to) = arma::datum::nan;
        for (arma::uword e = 0; smoothed && group.noise_known && e < derivatives_; ++e) {
          for (arma::uword other = 0; other < group.axes(); ++other) {
            covariance_.at(to, e * axes_ + first_axis + other) =
                group.smoothed.covariance.at(from, other * states_ + e, k);
          }
        }
        if (!smoothed && d == 0) keep_lone_fix(group, axis, k, to);
      }
    }
  }

  /// With no second time there is nothing to smooth, and a fix stands as it is.
  void keep_lone_fix(const AxisGroup& group, arma::uword axis, arma::uword k, arma::uword to) {
    const Readings& position = group.position;
    if (!lone_.contains(&group)) {
      const arma::uvec present = arma::find_finite(position.values.row(0));
      lone_[&group] = present.is_empty() ? std::nullopt : std::optional(present[0]);
    }
    const std::optional<arma::uword> lone = position.present(k) ? k : lone_[&group];
    if (!lone || group.times[*lone] != group.times[k]) return;
    mean_[to] = position.values.at(axis, *lone);
    if (group.noise_known)
      covariance_.at(to, to) = position.variance * position.shapes.at(axis, *lone) +
                               (group.slow_error.is_empty() ? 0 : std::pow(group.slow_error[k], 2));
  }

  const PreparedTrack& prepared_;
  bool geographic_;
  arma::uword axes_;
  arma::uword states_;
  arma::uword derivatives_;
  arma::vec mean_;
  arma::mat covariance_;
  std::map<const AxisGroup*, std::optional<arma::uword>> lone_;
};

TrackNoise noise_of(const ByDirection<AxisGroup>& groups) {
  const auto known = [](const AxisGroup& group, double value) {
    return group.noise_known && group.moves() ? value : arma::datum::nan;
  };
  const auto& [level, vertical] = groups;
  return {known(level, level.density),
          known(level, std::sqrt(level.position.variance + level.unseen_variance)),
          level.velocity.values.is_empty() || !level.stated_speeds.is_empty()
              ? arma::datum::nan
              : known(level, std::sqrt(level.velocity.variance)),
          known(vertical, vertical.density),
          known(vertical, std::sqrt(vertical.position.variance + vertical.unseen_variance))};
}

/// The values that were used, less those that only gave the start.
double freedom_of(const AxisGroup& group, const TrackOptions& options) {
  const auto used = [](const Readings& readings) {
    return readings.values.is_empty() ? 0 : static_cast<double>(readings.count_accepted());
  };
  const double each = used(group.position) + used(group.velocity) - axis_states(options.motion);
  return std::max(each, 0.0) * static_cast<double>(group.position.values.n_rows);
}

}  // namespace

SmoothedTrack report(const PreparedTrack& prepared, const std::vector<arma::uword>& grid,
                     const TrackOptions& options) {
  const Track& track = prepared.track;
  Reporter reporter(prepared, options);
  const arma::uword count = options.every ? grid.size() : track.times.n_elem;
  const auto none = arma::fill::value(arma::datum::nan);
  SmoothedTrack result{
      .times = options.every ? arma::vec(prepared.groups[0].times(arma::uvec(grid))) : track.times,
      .mean = arma::mat(reporter.size(), count, none),
      .sd = arma::mat(reporter.size(), count, none),
      .covariance =
          arma::cube(reporter.size(), reporter.size(), options.covariance ? count : 0, none),
      .status = prepared.status[0],
      .vertical_status = prepared.status[1],
      .times_advance = prepared.times_advance,
      .noise = noise_of(prepared.groups),
      .findings = prepared.findings};
  Outcome outcome = prepared.groups[0].outcome;
  outcome.include(prepared.groups[1].outcome);
  result.log_likelihood = outcome.report.log_likelihood;
  result.method = outcome.method;
  const FitSums fit{outcome.report.misfit, freedom_of(prepared.groups[0], options) +
                                               freedom_of(prepared.groups[1], options)};
  result.misfit = fit.figure();
  if (options.process_noise && options.measurement_noise) result.note = fit.note();
  if (options.motion > MotionKind::continuous) {
    result.note = text("the motion \"", name(options.motion),
                       "\" needs a model of its own, so constant velocity was taken");
  }

  if (options.geographic &&
      is_mostly_off_the_earth({track.positions.memptr(), track.positions.n_elem},
                              track.positions.n_rows)) {
    result.findings.doubt =
        "most of its latitudes or longitudes are not degrees on the Earth; they may be swapped";
  }

  if (options.every) {
    for (arma::uword i = 0; i < count; ++i) reporter.put(grid[i], result, i);
    return result;
  }
  result.mean.head_rows(track.positions.n_rows) = track.positions;  // for those without a time
  const bool smoothed = !prepared.groups[0].smoothed.mean.is_empty();
  for (arma::uword k = 0; k < prepared.fixes.size(); ++k) {
    const arma::uword i = prepared.fixes[k];
    reporter.put(k, result, i);
    if (options.geographic && !smoothed && !std::isnan(result.mean.at(0, i))) {
      if (result.status[i] != FixStatus::no_fix)
        result.mean.col(i).head(2) = track.positions.col(i).head(2);
    }
  }
  return result;
}

// Each goes through the report in place of the smoothed estimates. What is open gets the smoothed
// mean there, so that it can be put on the Earth, and is struck out afterwards.
void report_filters(PreparedTrack& prepared, const std::vector<arma::uword>& grid,
                    const TrackOptions& options, SmoothedTrack& result) {
  TrackOptions full = options;
  full.covariance = true;
  ByDirection<GroupFilters> filters;
  ByDirection<arma::mat> smoothed;
  for (const int direction : {0, 1}) {
    const AxisGroup& group = prepared.groups.at(direction);
    smoothed.at(direction) = group.smoothed.mean;
    if (!group.smoothed.mean.is_empty()) filters.at(direction) = filters_of(group, options);
  }
  const auto reported = [&](Estimates GroupFilters::*which) {
    for (const int direction : {0, 1}) {
      AxisGroup& group = prepared.groups.at(direction);
      if (smoothed.at(direction).is_empty()) continue;
      Estimates& own = group.smoothed = std::move(filters.at(direction).*which);
      SmoothedPath path(group);
      for (arma::uword k = 0; k < own.mean.n_cols; ++k) {
        for (arma::uword i = 0; i < own.mean.n_rows; ++i) {
          if (which == &GroupFilters::cross || std::isinf(own.covariance.at(i, i, k)))
            own.mean.at(i, k) = smoothed.at(direction).at(i, k);
        }
        path.add_slow_error(k, group.slow_error[k]);
      }
    }
    SmoothedTrack track = report(prepared, grid, full);
    return std::pair{Estimates{std::move(track.mean), std::move(track.covariance)},
                     std::move(track.sd)};
  };
  for (const auto& [which, to] : {std::pair{&GroupFilters::forward, &result.forward},
                                  {&GroupFilters::backward, &result.backward}}) {
    auto [estimates, sd] = reported(which);
    estimates.mean.elem(arma::find_nonfinite(sd)).fill(arma::datum::nan);
    estimates.covariance.replace(arma::datum::inf, arma::datum::nan);
    *to = std::move(estimates);
  }
  result.cross_covariance = reported(&GroupFilters::cross).first.covariance;
}

}  // namespace twofilter::detail
