#include "linear/heavy_tails.hpp"

#include "linear/blocks.hpp"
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

/// The innovation of a measurement given all the others.
struct LeftOut {
  double squared_distance;
  arma::mat covariance;
};

/// From its smoothed `miss`, the covariance of the smoothed value, and its own and added noise.
/// Nothing if it is exact.
std::optional<LeftOut> left_out(const arma::vec& miss, const arma::mat& explained,
                                const arma::mat& own, const arma::mat& added) {
  // What only this measurement tells is open without it, and so has a vast variance.
  constexpr double least_share = 1e-10;
  arma::mat factor;
  arma::mat inverse;
  arma::vec shares;
  arma::mat directions;
  if (!arma::chol(factor, arma::symmatl(own + added), "lower") ||
      !arma::inv(inverse, arma::trimatl(factor)) ||
      !arma::eig_sym(shares, directions, arma::symmatl(inverse * explained * inverse.t())))
    return {};
  const arma::vec left = arma::clamp(1 - shares, least_share, 1);
  const arma::mat back = factor * directions;
  const arma::vec innovation = back * ((directions.t() * inverse * miss) / left);
  const arma::mat covariance =
      arma::symmatl(own + back * arma::diagmat(arma::clamp(shares, 0, 1) / left) * back.t());
  if (!arma::chol(factor, covariance, "lower") || !arma::inv(inverse, arma::trimatl(factor)))
    return {};
  return LeftOut{arma::accu(arma::square(inverse * innovation)), covariance};
}

class GroupWeights {
 public:
  GroupWeights(std::span<const ComponentGroup> groups, const arma::mat& measurements)
      : groups_(groups),
        measurements_(measurements),
        added_(measurements.n_rows, measurements.n_rows, measurements.n_cols, arma::fill::zeros),
        final_{added_, arma::umat(arma::size(measurements), arma::fill::zeros),
               arma::rowvec(measurements.n_cols, arma::fill::zeros)} {
    for (const auto& [first, count] : groups) {
      for (arma::uword i = first; i < first + count; ++i) doubt_absurd_values(i);
    }
  }

  [[nodiscard]] const arma::cube& added() const { return added_; }
  [[nodiscard]] WeighedNoise& result() { return final_; }

  /// Moves the added noise by this share towards what the fit asks for. Returns the largest change
  /// that it asked for, as a share of an innovation's variance.
  double reweigh(const LinearFit& fit, double share) {
    double change = 0;
    final_.log_corrections.zeros();
    for (arma::uword k = 0; k < measurements_.n_cols; ++k) {
      check_interruption();
      const arma::mat rows = fit.measurement.matrix.at(k);
      const arma::mat explained = rows * slice(fit.estimates.covariance, k) * rows.t();
      const arma::vec misses = fit.values.col(k) - rows * fit.estimates.mean.col(k) -
                               fit.measurement.offset.at(k, rows.n_rows);
      const arma::mat own = fit.measurement.noise.covariance(k);
      arma::mat added = slice(added_, k);
      arma::mat last(arma::size(added), arma::fill::zeros);
      for (const auto& [first, count] : groups_) {
        const arma::uvec at = first + arma::find_finite(misses.subvec(first, first + count - 1));
        if (at.is_empty() || own.diag().eval()(at).min() == 0) continue;
        const auto without = left_out(misses(at), explained(at, at), own(at, at), added(at, at));
        if (!without) continue;
        const Tail tail(without->squared_distance, at.n_elem);
        const arma::mat step = tail.excess * without->covariance - added(at, at);
        change = std::max(
            change, arma::abs(step.diag() / without->covariance.diag()).max() / (1 + tail.excess));
        added(at, at) += share * step;
        last(at, at) = tail.final_excess * without->covariance;
        final_.outliers(at, arma::uvec{k}).fill(tail.is_outlier ? 1 : 0);
        final_.log_corrections[k] += tail.log_correction;
      }
      set_slice(added_, k, added);
      set_slice(final_.added, k, last);
    }
    return change;
  }

 private:
  /// At its full weight, a fill value such as 3.4e38 would leave the first smoothing no digits.
  void doubt_absurd_values(arma::uword component) {
    constexpr double absurd = 1e12;  // times the usual size
    const arma::rowvec sizes = arma::abs(measurements_.row(component));
    const arma::uvec present = arma::find_finite(sizes);
    final_.judged += present.n_elem;
    const arma::vec others = arma::nonzeros(sizes(present));
    if (others.is_empty()) return;
    const double usual = arma::median(others);
    for (const arma::uword k : arma::uvec(arma::find(sizes > absurd * usual)))
      added_.at(component, component, k) = sizes[k] * sizes[k];
  }

  std::span<const ComponentGroup> groups_;
  const arma::mat& measurements_;
  arma::cube added_;
  WeighedNoise final_;
};

}  // namespace

std::vector<ComponentGroup> groups_of(const Noise& noise, arma::uword components) {
  for (arma::uword k = 0; k < noise.given().values().n_slices; ++k) {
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
                                const std::function<LinearFit(const arma::cube&)>& smooth_with) {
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
  const auto with = [&](arma::cube noises) {
    for (arma::uword k = 0; k < noises.n_slices; ++k)
      set_slice(noises, k, slice(noises, k) + model.measurement.noise.covariance(k));
    Model result = model;
    result.measurement.noise = std::move(noises);
    return result;
  };
  const SmoothOptions rough{.tolerance = weighing_tolerance, .threads = options.threads};
  find_blocks(model, measurements, false);  // checks the model
  const WeighedNoise weighed = weigh_measurements(
      groups_of(model.measurement.noise, measurements.n_rows), measurements,
      [&](const arma::cube& added) {
        return LinearFit{model.measurement, measurements, smooth(with(added), measurements, rough)};
      });
  Smoothed result = smooth(with(weighed.added), measurements, options);
  weighed.report(result);
  return result;
}

}  // namespace twofilter::detail
