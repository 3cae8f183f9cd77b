// From the smoothed signals back to the fixes, in the order and the coordinates that they came in.
#include <map>

#include "axis_motion.hpp"
#include "tracks/prepared.hpp"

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

  /// Fills a column of the result from a column of the signals.
  void put(arma::uword k, SmoothedTrack& result, arma::uword column) {
    covariance_.zeros();
    for (const int direction : {0, 1}) read(prepared_.signals.at(direction), 2 * direction, k);
    if (geographic_ && !std::isnan(mean_[0]))
      prepared_.atlas.roll_back(prepared_.signals[0].times[k], axes_, mean_, covariance_);
    for (arma::uword i = 0; i < size(); ++i) {
      result.mean.at(i, column) = mean_[i];
      result.sd.at(i, column) = std::sqrt(covariance_.at(i, i));
    }
    if (!result.covariance.is_empty())
      std::ranges::copy(covariance_, result.covariance.slice_memptr(column));
  }

 private:
  void read(const Signal& signal, arma::uword first_axis, arma::uword k) {
    const bool smoothed = !signal.smoothed.mean.is_empty();
    for (arma::uword d = 0; d < derivatives_; ++d) {
      for (arma::uword axis = 0; axis < signal.axes(); ++axis) {
        const arma::uword to = d * axes_ + first_axis + axis;
        const arma::uword from = axis * states_ + d;
        mean_[to] = smoothed ? signal.smoothed.mean.at(from, k) : arma::datum::nan;
        covariance_.at(to, to) = arma::datum::nan;
        for (arma::uword e = 0; smoothed && signal.noise_known && e < derivatives_; ++e) {
          for (arma::uword other = 0; other < signal.axes(); ++other) {
            covariance_.at(to, e * axes_ + first_axis + other) =
                signal.smoothed.covariance.at(from, other * states_ + e, k);
          }
        }
        if (!smoothed && d == 0) keep_lone_fix(signal, axis, k, to);
      }
    }
  }

  /// With no second time there is nothing to smooth, and a fix stands as it is.
  void keep_lone_fix(const Signal& signal, arma::uword axis, arma::uword k, arma::uword to) {
    const Readings& position = signal.position;
    if (!lone_.contains(&signal)) {
      const arma::uvec present = arma::find_finite(position.values.row(0));
      lone_[&signal] = present.is_empty() ? std::nullopt : std::optional(present[0]);
    }
    const std::optional<arma::uword> lone = position.present(k) ? k : lone_[&signal];
    if (!lone || signal.times[*lone] != signal.times[k]) return;
    mean_[to] = position.values.at(axis, *lone);
    if (signal.noise_known)
      covariance_.at(to, to) = position.variance * position.shapes.at(axis, *lone);
  }

  const PreparedTrack& prepared_;
  bool geographic_;
  arma::uword axes_;
  arma::uword states_;
  arma::uword derivatives_;
  arma::vec mean_;
  arma::mat covariance_;
  std::map<const Signal*, std::optional<arma::uword>> lone_;
};

TrackNoise noise_of(const ByDirection<Signal>& signals) {
  const auto known = [](const Signal& signal, double value) {
    return signal.noise_known && signal.moves() ? value : arma::datum::nan;
  };
  const auto& [level, vertical] = signals;
  return {known(level, level.density), known(level, std::sqrt(level.position.variance)),
          level.velocity.values.is_empty() ? arma::datum::nan
                                           : known(level, std::sqrt(level.velocity.variance)),
          known(vertical, vertical.density),
          known(vertical, std::sqrt(vertical.position.variance))};
}

}  // namespace

SmoothedTrack report(const PreparedTrack& prepared, const std::vector<arma::uword>& grid,
                     const TrackOptions& options) {
  const Track& track = prepared.track;
  Reporter reporter(prepared, options);
  const arma::uword count = options.every ? grid.size() : track.times.n_elem;
  const auto none = arma::fill::value(arma::datum::nan);
  SmoothedTrack result{
      .times = options.every ? arma::vec(prepared.signals[0].times(arma::uvec(grid))) : track.times,
      .mean = arma::mat(reporter.size(), count, none),
      .sd = arma::mat(reporter.size(), count, none),
      .covariance =
          arma::cube(reporter.size(), reporter.size(), options.covariance ? count : 0, none),
      .status = prepared.status[0],
      .vertical_status = prepared.status[1],
      .times_advance = prepared.times_advance,
      .noise = noise_of(prepared.signals)};
  Outcome outcome = prepared.signals[0].outcome;
  outcome.include(prepared.signals[1].outcome);
  result.log_likelihood = outcome.report.log_likelihood;
  result.method = outcome.method;

  if (options.every) {
    for (arma::uword i = 0; i < count; ++i) reporter.put(grid[i], result, i);
    return result;
  }
  result.mean.head_rows(track.positions.n_rows) = track.positions;  // for those without a time
  const bool smoothed = !prepared.signals[0].smoothed.mean.is_empty();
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

}  // namespace twofilter::detail
