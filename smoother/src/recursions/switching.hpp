// The two filters for one mode of a switching motion, equations (30) to (33) of docs/method.md.
// Going forward, the estimates of all modes are merged into one before each step. Going back, the
// fusions with the likelihoods of all modes are merged, and the forward estimate is divided out.
#pragma once

#include <algorithm>
#include <optional>
#include <span>

#include "recursions/likelihood_form.hpp"
#include "small/cholesky.hpp"
#include "small/svd.hpp"

namespace twofilter::kernel {

template <class N>
struct Normal {
  Row<double, N> mean;
  Lower<double, N> factor;
};

/// exp(log_scale - |values - (x - reference) weights|^2 / 2)
template <class N>
struct Likelihood {
  double log_scale;
  Row<double, N> reference;
  Square<double, N> weights;
  Row<double, N> values;
};

/// How scalars with unit noise have fitted a Gaussian.
class Evidence {
 public:
  template <class N>
  void add(const Innovation<double, N, One>& innovation) {
    const double standard = innovation.value(0, 0) * innovation.inverse_deviation;
    squared_distance_ += standard * standard;
    divide(innovation.inverse_deviation);
  }

  void divide(double inverse_deviation) {
    constexpr double tiny = 1e-100;
    if (product_ < tiny) log_product_ += std::log(std::exchange(product_, 1));
    product_ *= inverse_deviation;
  }

  [[nodiscard]] double squared_distance() const { return squared_distance_; }
  /// Without the powers of 2 pi.
  [[nodiscard]] double log_density() const {
    return log_product_ + std::log(product_) - squared_distance_ / 2;
  }

 private:
  double squared_distance_ = 0;
  double product_ = 1;
  double log_product_ = 0;
};

/// (30): the Gaussian with the mean and the covariance of a mixture. The shares sum to 1.
template <class N>
Normal<N> merged(std::span<const Normal<N>> parts, std::span<const double> shares) {
  const Normal<N>& main = parts[std::ranges::max_element(shares) - shares.begin()];
  const auto count = static_cast<int>(shares.size() - std::ranges::count(shares, 0.0));
  if (count == 1) return main;
  const N n = main.factor.rows();
  Row<double, N> shift(One(), n);  // so that equal means leave no rounding behind
  for (std::size_t i = 0; i < parts.size(); ++i) shift += (parts[i].mean - main.mean) * shares[i];
  Matrix<double, N, int> columns(n, count * (n + 1));
  for (int i = 0, first = 0; i < static_cast<int>(parts.size()); ++i) {
    if (shares[i] == 0) continue;
    const double root = std::sqrt(shares[i]);
    const Normal<N>& part = parts[i];
    for_each_entry(part.factor,
                   [&](int a, int b) { columns(a, first + b) = root * part.factor(a, b); });
    for (int a = 0; a < n; ++a)
      columns(a, first + n) = root * (part.mean(0, a) - main.mean(0, a) - shift(0, a));
    first += n + 1;
  }
  return {main.mean + shift, triangularised(std::move(columns))};
}

/// (31): the forward estimate given one mode's likelihood, in the coordinates z of
/// x = mean + factor z.
template <class N>
Normal<N> fused_pair(const Normal<N>& forward, const Likelihood<N>& later, Evidence& evidence) {
  const N n = forward.factor.rows();
  const Square<double, N> rows = transposed(later.weights) * forward.factor;
  const Row<double, N> misses = later.values - (forward.mean - later.reference) * later.weights;
  Normal<N> result{{One(), n}, small::identity<Lower<double, N>>(n)};
  for (int i = 0; i < n; ++i) {
    Scalar<double, N, One> scalar{row(rows, i), {One(), One()}, 1.0};
    scalar.residual(0, 0) = misses(0, i);
    evidence.add(update(result.factor, result.mean, scalar));
  }
  return result;
}

/// values = rows z + unit noise
template <class N>
struct Quotient {
  Square<double, N> rows;
  Row<double, N> values;
  Evidence evidence{};  ///< for a standard z
  double squared_distance = 0;
};

/// (32) where the fused covariance is below the forward one in every direction, with room for its
/// shift. Otherwise nothing.
template <class N>
std::optional<Quotient<N>> quotient_by_cholesky(const Normal<N>& fused, double most_distance) {
  constexpr double harmless = 1e6;
  const N n = fused.factor.rows();
  const auto unit = small::identity<Lower<double, N>>(n);
  const auto [explained, inverses, cancellation] = cholesky(unit - column_gram(fused.factor));
  const double distance =
      row_square(transposed(solve(explained, inverses, transposed(fused.mean * fused.factor))), 0) +
      row_square(fused.mean, 0);
  if (!(cancellation <= harmless && distance <= most_distance)) return {};
  const Lower<double, N> whiten = solve(fused.factor, unit);
  Quotient<N> result{
      transposed(explained) * whiten,
      transposed(solve(explained, inverses, transposed(times_transposed(fused.mean, whiten))))};
  for (int i = 0; i < n; ++i) result.evidence.divide(fused.factor(i, i));
  result.squared_distance = distance;
  return result;
}

/// (32) along each singular direction. No likelihood can widen an estimate, or shift it without
/// narrowing it, so such a direction is narrowed just enough.
template <class N>
Quotient<N> quotient_by_svd(const Normal<N>& fused, double most_distance) {
  const N n = fused.factor.rows();
  const auto [directions, squares] =
      left_svd(block<Lower<double, int>>(fused.factor, 0, 0, int{n}, int{n}));
  Quotient<N> result{{n, n}, {One(), n}};
  for (int i = 0; i < n; ++i) {
    double shift = 0;
    for (int j = 0; j < n; ++j) shift += directions(i, j) * fused.mean(0, j);
    const double explained = std::max(1 - squares(0, i), shift * shift / most_distance);
    if (!(explained > small::negligible)) continue;
    const double deviation =
        std::sqrt(explained > 1 - squares(0, i) ? 1 - explained : squares(0, i));
    const double root = std::sqrt(explained);
    for (int j = 0; j < n; ++j) result.rows(i, j) = directions(i, j) * root / deviation;
    result.values(0, i) = shift / (root * deviation);
    result.evidence.divide(deviation);
    result.squared_distance += shift * shift / explained;
  }
  return result;
}

/// (32): the likelihood that takes `forward` to `fused`, which is in its coordinates, and whose
/// mean under `forward` has this logarithm. `squared_distance` is the mean of those of the pairs.
template <class N>
Likelihood<N> divided(const Normal<N>& fused, const Normal<N>& forward, double log_mean,
                      double squared_distance) {
  // A single pair is always within this, so that equal modes lose nothing.
  const double most_distance = 9 + 2 * squared_distance;
  std::optional<Quotient<N>> quotient = quotient_by_cholesky(fused, most_distance);
  if (!quotient) quotient = quotient_by_svd(fused, most_distance);

  // Where the forward estimate has no variance, the likelihood is never asked for.
  constexpr double thinnest = 1e-10;
  const N n = forward.factor.rows();
  Row<double, N> inverses(One(), n);
  for (int i = 0; i < n; ++i) {
    const double pivot = max(forward.factor(i, i), thinnest * sqrt(row_square(forward.factor, i)));
    inverses(0, i) = pivot * pivot > small::negligible ? 1 / pivot : 0;
  }
  return {log_mean - quotient->evidence.log_density() + quotient->squared_distance / 2,
          forward.mean,
          transposed(quotient->rows *
                     solve(forward.factor, inverses, small::identity<Lower<double, N>>(n))),
          std::move(quotient->values)};
}

/// (33): takes in `values` = rows x + unit noise, and moves to the step before, where it is taken
/// about `reference`.
template <class N>
void step_back(Likelihood<N>& later, const Matrix<double, int, N>& rows,
               const Row<double, int>& values, const typename Natural<double, N, One>::Link& link,
               const Row<double, N>& offset, const Row<double, N>& reference) {
  const N n = reference.columns();
  if (rows.rows() > 0) {
    Lower<double, N> weights(n, n);
    Row<double, N> kept(One(), n);
    const auto left_over =
        take_in(weights, kept, side_by_side(later.weights, transposed(rows)),
                side_by_side(later.values, values - times_transposed(later.reference, rows)));
    later.log_scale -= row_square(left_over, 0) / 2;
    later.weights = dense(weights);
    later.values = std::move(kept);
  }
  later.values -=
      (times_transposed(reference, link.transition) + offset - later.reference) * later.weights;
  const Lower<double, N> spent =
      remove_noise(later.weights, later.values, transposed(link.noise) * later.weights);
  Evidence volume;
  for (int i = 0; i < n; ++i) volume.divide(1 / spent(i, i));
  later.log_scale += volume.log_density();
  later.weights = transposed(link.transition) * later.weights;
  later.reference = reference;
}

}  // namespace twofilter::kernel
