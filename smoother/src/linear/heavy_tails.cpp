#include "linear/heavy_tails.hpp"

#include "linear/blocks.hpp"
#include "model/entries.hpp"
#include "model/slices.hpp"
#include "system/interruption.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

/// The squared distance that is as rare as so many deviations to one side, by Wilson and Hilferty.
double rare_square(double deviations, std::size_t components) {
  const double variance = 2.0 / 9 / static_cast<double>(components);
  const double root = 1 - variance + deviations * std::sqrt(variance);
  return static_cast<double>(components) * root * root * root;
}

/// What only one measurement tells is open without it, and so has a vast variance.
constexpr double least_left = 1e-10;

/// The innovation of a measurement given all the others.
struct LeftOut {
  double squared_distance;
  arma::mat covariance;
};

/// From its smoothed `miss`, the covariance of the smoothed value, and its own and added noise.
/// Nothing if it is exact.
std::optional<LeftOut> left_out(const arma::vec& miss, const arma::mat& explained,
                                const arma::mat& own, const arma::mat& added) {
  arma::mat factor;
  arma::mat inverse;
  arma::vec shares;
  arma::mat directions;
  if (!arma::chol(factor, arma::symmatl(own + added), "lower") ||
      !arma::inv(inverse, arma::trimatl(factor)) ||
      !arma::eig_sym(shares, directions, arma::symmatl(inverse * explained * inverse.t())))
    return {};
  const arma::vec left = arma::clamp(1 - shares, least_left, 1);
  const arma::mat back = factor * directions;
  const arma::vec innovation = back * ((directions.t() * inverse * miss) / left);
  const arma::mat covariance =
      arma::symmatl(own + back * arma::diagmat(arma::clamp(shares, 0, 1) / left) * back.t());
  if (!arma::chol(factor, covariance, "lower") || !arma::inv(inverse, arma::trimatl(factor)))
    return {};
  return LeftOut{arma::accu(arma::square(inverse * innovation)), covariance};
}

arma::uword entries_in(std::span<const ComponentGroup> groups) {
  arma::uword sum = 0;
  for (const ComponentGroup& group : groups) sum += group.count * group.count;
  return sum;
}

class GroupWeights {
 public:
  GroupWeights(std::span<const ComponentGroup> groups, const arma::mat& measurements)
      : groups_(groups),
        measurements_(measurements),
        added_(entries_in(groups), measurements.n_cols, arma::fill::zeros),
        final_{added_, arma::umat(arma::size(measurements), arma::fill::zeros),
               arma::rowvec(measurements.n_cols, arma::fill::zeros)} {
    for (arma::uword at = 0; const auto& [first, count] : groups) {
      for (arma::uword i = 0; i < count; ++i) doubt_absurd_values(first + i, at + i * (count + 1));
      at += count * count;
    }
  }

  [[nodiscard]] const arma::mat& added() const { return added_; }
  [[nodiscard]] WeighedNoise& result() { return final_; }

  /// Moves the added noise by this share towards what the fit asks for. Returns the largest change
  /// that it asked for, as a share of an innovation's variance.
  double reweigh(const LinearFit& fit, double share) {
    double change = 0;
    final_.log_corrections.zeros();
    final_.added.zeros();
    for (arma::uword k = 0; k < measurements_.n_cols; ++k) {
      if (k % 64 == 0 || added_.n_rows > 16) check_interruption();
      for (arma::uword at = 0; const ComponentGroup& group : groups_) {
        change = std::max(change, group.count == 1 ? reweigh_one(fit, share, k, group.first, at)
                                                   : reweigh_group(fit, share, k, group, at));
        at += group.count * group.count;
      }
    }
    return change;
  }

 private:
  static double miss(const LinearFit& fit, arma::uword k, arma::uword i) {
    return miss_of(fit.measurement, i, k, fit.values.at(i, k), fit.estimates.mean.colptr(k));
  }

  static double explained(const LinearFit& fit, arma::uword k, arma::uword i, arma::uword j) {
    return seen_covariance(entries_of(fit.measurement.matrix, k), fit.values.n_rows,
                           fit.estimates.covariance.slice_memptr(k), fit.estimates.mean.n_rows, i,
                           j);
  }

  /// As for a group, whose matrices are here single numbers.
  double reweigh_one(const LinearFit& fit, double share, arma::uword k, arma::uword i,
                     arma::uword at) {
    const double own = entry_of(fit.measurement.noise, i, i, k);
    const double off = miss(fit, k, i);
    double& added = added_.at(at, k);
    const double seen = explained(fit, k, i, i) / (own + added);
    if (!std::isfinite(off + seen) || own == 0) return 0;
    const double widening = 1 / std::clamp(1 - seen, least_left, 1.0);
    const double variance = own + (own + added) * std::clamp(seen, 0.0, 1.0) * widening;
    const double inverse = 1 / variance;
    const Tail tail(off * widening * inverse * off * widening, 1);
    const double step = tail.excess * variance - added;
    added += share * step;
    final_.added.at(at, k) = tail.final_excess * variance;
    final_.outliers.at(i, k) = tail.is_outlier ? 1 : 0;
    final_.log_corrections[k] += tail.log_correction;
    return std::abs(step) * inverse / (1 + tail.excess);
  }

  /// Its entries in a column of the added noise start `at`.
  double reweigh_group(const LinearFit& fit, double share, arma::uword k, ComponentGroup group,
                       arma::uword at) {
    const auto [first, count] = group;
    arma::vec misses(count);
    for (arma::uword i = 0; i < count; ++i) misses[i] = miss(fit, k, first + i);
    const arma::uvec present = arma::find_finite(misses);
    if (present.is_empty()) return 0;
    arma::mat own(present.n_elem, present.n_elem);
    arma::mat seen(arma::size(own));
    for (arma::uword a = 0; a < present.n_elem; ++a) {
      for (arma::uword b = 0; b <= a; ++b) {
        own.at(a, b) = own.at(b, a) =
            entry_of(fit.measurement.noise, first + present[a], first + present[b], k);
        seen.at(a, b) = seen.at(b, a) = explained(fit, k, first + present[a], first + present[b]);
      }
    }
    if (own.diag().min() == 0) return 0;
    arma::mat added(&added_.at(at, k), count, count, false, true);
    const auto without = left_out(misses(present), seen, own, added(present, present));
    if (!without) return 0;
    const Tail tail(without->squared_distance, present.n_elem);
    const arma::mat step = tail.excess * without->covariance - added(present, present);
    added(present, present) += share * step;
    arma::mat last(&final_.added.at(at, k), count, count, false, true);
    last(present, present) = tail.final_excess * without->covariance;
    for (const arma::uword i : present) final_.outliers.at(first + i, k) = tail.is_outlier ? 1 : 0;
    final_.log_corrections[k] += tail.log_correction;
    return arma::abs(step.diag() / without->covariance.diag()).max() / (1 + tail.excess);
  }

  /// At its full weight, a fill value such as 3.4e38 would leave the first smoothing no digits.
  void doubt_absurd_values(arma::uword component, arma::uword at) {
    constexpr double absurd = 1e12;  // times the usual size
    const arma::rowvec sizes = arma::abs(measurements_.row(component));
    const arma::uvec present = arma::find_finite(sizes);
    final_.judged += present.n_elem;
    const arma::vec others = arma::nonzeros(sizes(present));
    if (others.is_empty()) return;
    const double usual = arma::median(others);
    for (const arma::uword k : arma::uvec(arma::find(sizes > absurd * usual)))
      added_.at(at, k) = sizes[k] * sizes[k];
  }

  std::span<const ComponentGroup> groups_;
  const arma::mat& measurements_;
  arma::mat added_;
  WeighedNoise final_;
};

}  // namespace

std::vector<ComponentGroup> groups_of(const Noise& noise, arma::uword components) {
  for (arma::uword k = 0; noise.variances().is_empty() && k < noise.given().values().n_slices;
       ++k) {
    if (!noise.covariance(k).is_diagmat()) return {{0, components}};
  }
  std::vector<ComponentGroup> groups;
  for (arma::uword i = 0; i < components; ++i) groups.push_back({i, 1});
  return groups;
}

Tail::Tail(double squared_distance, std::size_t components) {
  constexpr double tail_begins = 2.33;     // one in a hundred
  constexpr double outlier_begins = 3.72;  // one in ten thousand
  constexpr double negligible_weight = 1e-6;
  const double ordinary = rare_square(tail_begins, components);
  final_excess = excess = std::max(squared_distance / ordinary - 1, 0.0);
  is_outlier = squared_distance > rare_square(outlier_begins, components);
  if (!is_outlier) return;
  final_excess = (1 + excess) / negligible_weight - 1;
  log_correction = -(static_cast<double>(components) * std::log(negligible_weight) + ordinary) / 2;
}

void WeighedNoise::report(Smoothed& result) const {
  result.outliers = outliers;
  result.log_likelihood += arma::accu(log_corrections);
  result.converged = result.converged && settled;
  // An outlier adds nothing to the squares, so it must not be counted either.
  if (const arma::uword wild = arma::accu(outliers); wild < judged)
    result.misfit *= static_cast<double>(judged) / static_cast<double>(judged - wild);
  if (2 * arma::accu(outliers) <= judged || !result.ambiguity.empty()) return;
  result.converged = false;
  result.ambiguity =
      "most measurements were set aside as outliers, so the model does not describe them; the "
      "noise may be too small, or they may be of two targets";
}

WeighedNoise weigh_measurements(std::span<const ComponentGroup> groups,
                                const arma::mat& measurements,
                                const std::function<LinearFit(const arma::mat&)>& smooth_with) {
  constexpr int most_rounds = 100;
  // Two measurements that disagree can take turns at being wild, unless the steps are shortened.
  constexpr int whole_steps = 8;
  constexpr double settled = 3e-2;
  GroupWeights weighing(groups, measurements);
  for (int round = 0; round < most_rounds && !weighing.result().settled; ++round) {
    const double share = round < whole_steps ? 1 : (round < most_rounds / 3 ? 0.5 : 0.2);
    weighing.result().settled = weighing.reweigh(smooth_with(weighing.added()), share) <= settled;
  }
  return std::move(weighing.result());
}

Smoothed smooth_robustly(const Model& model, const arma::mat& measurements, SmoothOptions options) {
  options.robust = false;
  find_blocks(model, measurements, false);  // checks the model
  const arma::uword m = measurements.n_rows;
  const Noise& own = model.measurement.noise;
  const std::vector<ComponentGroup> groups = groups_of(own, m);
  Model noisier = model;
  const auto with = [&](arma::mat noises) -> const Model& {
    const bool are_variances = groups.size() == m;
    for (arma::uword k = 0; k < noises.n_cols; ++k) {
      for (arma::uword i = 0; i < noises.n_rows; ++i)
        noises.at(i, k) += are_variances ? entry_of(own, i, i, k) : entry_of(own, i % m, i / m, k);
    }
    noisier.measurement.noise = are_variances
                                    ? Noise::from_variances(Vectors::per_step(std::move(noises)))
                                    : arma::cube(noises.memptr(), m, m, noises.n_cols);
    return noisier;
  };
  const SmoothOptions rough{.tolerance = weighing_tolerance, .threads = options.threads};
  const WeighedNoise weighed =
      weigh_measurements(groups, measurements, [&](const arma::mat& added) {
        return LinearFit{model.measurement, measurements, smooth(with(added), measurements, rough)};
      });
  Smoothed result = smooth(with(weighed.added), measurements, options);
  weighed.report(result);
  return result;
}

}  // namespace twofilter::detail
