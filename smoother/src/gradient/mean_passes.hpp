// The part of the gradient that the values decide: the filter's means on the way forward, and r of
// (26) in docs/method.md on the way back.
//
// With diffuse states the gradient is the mean, over their posterior, of that with them known. It
// is quadratic in them, so it takes one pass at their estimate and one along each axis of their
// spread.
#pragma once

#include <numbers>

#include "gradient/covariance_passes.hpp"
#include "small/cholesky.hpp"

namespace twofilter::detail {

/// N is the number of states, and M that of the components.
template <class V, class N, class M = int>
class MeanPasses {
 public:
  MeanPasses(const GradientProblem& problem, N n, M m)
      : problem_(problem), n_(n), m_(m), covariances_(problem, n, m) {}

  GradientAttempt run() {
    GradientAttempt result{zero_gradient()};
    Gradient& sums = result.gradient;
    Row start(small::One(), n_);
    for (int i = 0; i < n_; ++i) start(0, i) = problem_.model.prior.mean[i];
    for (const arma::uword i : problem_.diffuse) start(0, static_cast<int>(i)) = 0;
    Pass data = filter(start, true);
    const auto [scalars, log_precisions] = covariances_.log_precisions();
    double log_variances = -log_precisions;
    double amplification = covariances_.subtract_from(sums);
    if (!problem_.diffuse.is_empty()) {
      const auto [logs, cancellation] = solve_diffuse(start, data, sums);
      log_variances += logs;
      amplification = std::max(amplification, cancellation);
    }
    add_terms(data, true, sums);
    const double count = scalars - static_cast<double>(problem_.diffuse.n_elem);
    sums.log_likelihood = -(log_variances + static_cast<double>(product(data, data)) +
                            count * std::log(2 * std::numbers::pi)) /
                          2;
    result.rounding_error = amplification * small::epsilon<V>;
    return result;
  }

 private:
  using Row = small::Row<V, N>;

  /// By step: the predicted means, and the innovations of the scalars. It may end early.
  struct Pass {
    std::size_t steps = 0;
    std::vector<V> means;
    std::vector<V> innovations;
  };

  [[nodiscard]] Gradient zero_gradient() const {
    const auto like = [](const Equation& equation, arma::uword rows, arma::uword columns) {
      const auto slices = [](const Matrices& each) {
        return each.varies() ? each.values().n_slices : 1;
      };
      return EquationGradient{
          arma::zeros(rows, columns, slices(equation.matrix)),
          arma::zeros(rows, rows, slices(equation.noise.given())),
          arma::zeros(rows, equation.offset.varies() ? equation.offset.values().n_cols : 1)};
    };
    const arma::uword n = int{n_};
    return {0, arma::zeros(n), arma::zeros(n, n), like(problem_.model.transition, n, n),
            like(problem_.model.measurement, m_, n)};
  }

  /// Without data, the offsets and the measurements are zero, and the pass ends once the filter has
  /// forgotten its start.
  [[nodiscard]] Pass filter(Row mean, bool has_data) const {
    constexpr double forgotten = small::epsilon<V> * small::epsilon<V>;  // of a variance
    const Equation& transition = problem_.model.transition;
    Pass pass;
    if (has_data) {
      pass.means.resize(problem_.steps() * n_);
      pass.innovations.resize(problem_.steps() * m_);
    }
    for (std::size_t k = 0; k < problem_.steps(); ++k) {
      check_interruption_at(k);
      if (!has_data) {
        bool remains = false;
        for (int i = 0; i < n_; ++i)
          remains =
              remains || mean(0, i) * mean(0, i) > forgotten * covariances_.predicted(k)(i, i);
        if (!remains) break;
        pass.means.resize((k + 1) * n_);
        pass.innovations.resize((k + 1) * m_);
      }
      pass.steps = k + 1;
      for (int i = 0; i < n_; ++i) pass.means[k * n_ + i] = mean(0, i);
      const auto scalars = covariances_.scalars(k);
      V* innovations = &pass.innovations[k * m_];
      if (has_data) put_values(k, scalars.map, innovations);
      for (int s = 0; s < m_; ++s) {
        V miss = innovations[s];
        for (int i = 0; i < n_; ++i) miss -= scalars.rows[s * n_ + i] * mean(0, i);
        for (int i = 0; i < n_; ++i) mean(0, i) += scalars.gains[s * n_ + i] * miss;
        innovations[s] = miss;
      }
      if (k + 1 == problem_.steps()) break;
      Row next(small::One(), n_);
      if (has_data && !transition.offset.empty())
        std::copy_n(column_at(transition.offset.values(), k), int{n_}, next.data());
      const double* matrix = entries_at(transition.matrix.values(), k);
      for (int j = 0; j < n_; ++j) {
        for (int i = 0; i < n_; ++i) next(0, i) += matrix[i + j * n_] * mean(0, j);
      }
      mean = std::move(next);
    }
    return pass;
  }

  /// `to` is zero so far.
  void put_values(std::size_t k, const double* map, V* to) const {
    const Vectors& offset = problem_.model.measurement.offset;
    const double* values = problem_.measurements.colptr(k);
    for (int i = 0; i < m_; ++i) {
      if (std::isnan(values[i])) continue;
      const V value = V(values[i]) - V(offset.empty() ? 0 : column_at(offset.values(), k)[i]);
      if (map == nullptr) to[i] = value;
      for (int s = 0; map != nullptr && s < m_; ++s) to[s] += map[s * m_ + i] * value;
    }
  }

  /// Of their standardised innovations.
  [[nodiscard]] V product(const Pass& a, const Pass& b) const {
    V sum = 0;
    for (std::size_t k = 0; k < std::min(a.steps, b.steps); ++k) {
      const V* precisions = covariances_.scalars(k).precisions;
      for (int s = 0; s < m_; ++s)
        sum += a.innovations[k * m_ + s] * b.innovations[k * m_ + s] * precisions[s];
    }
    return sum;
  }

  /// Moves `data` to the estimate of the diffuse states, and adds the terms of their spread.
  /// Returns the log-determinant of their information, and the digits that factoring it has cost.
  std::pair<double, double> solve_diffuse(Row start, Pass& data, Gradient& sums) const {
    const arma::uvec& states = problem_.diffuse;
    const int count = static_cast<int>(states.n_elem);
    const auto along = [&](const small::Matrix<V, int, int>& weights, int i) {
      Row direction(small::One(), n_);
      for (int j = 0; j < count; ++j) {
        direction(0, static_cast<int>(states[j])) =
            weights(i, j) * std::sqrt(problem_.covariance(states[j], states[j]));
      }
      return direction;
    };
    const auto unit = small::identity<small::Square<V, int>>(count);
    std::vector<Pass> passes;
    small::Lower<V, int> information(count, count);
    double logs = 0;
    for (int i = 0; i < count; ++i) {
      passes.push_back(filter(along(unit, i), false));
      for (int j = 0; j <= i; ++j) information(i, j) = product(passes[i], passes[j]);
      logs -= std::log(problem_.covariance(states[i], states[i]));
    }
    const auto [factor, inverses, cancellation] = small::cholesky(information);
    const small::Square<V, int> spread = solve(factor, inverses, unit);
    for (int i = 0; i < count; ++i) {
      logs += 2 * std::log(static_cast<double>(factor(i, i)));
      passes[i] = filter(along(spread, i), false);
      add_terms(passes[i], false, sums);
    }
    // Data far from zero leave the first estimate few digits.
    constexpr int most_rounds = 3;
    V distance = HUGE_VAL;
    for (int round = 0; round < most_rounds && distance > V(1e3); ++round) {
      distance = 0;
      for (int i = 0; i < count; ++i) {
        const V deviations = product(passes[i], data);
        start -= along(spread, i) * deviations;
        distance += small::abs(deviations);
      }
      data = filter(start, true);
    }
    return {logs, static_cast<double>(cancellation)};
  }

  void add_terms(const Pass& pass, bool has_data, Gradient& sums) const {
    const Equation& transition = problem_.model.transition;
    const double linear = has_data ? 1 : 0;
    Row later(small::One(), n_);  // r of the next step
    std::vector<V> pulls(m_);
    for (std::size_t k = pass.steps; k-- > 0;) {
      check_interruption_at(k);
      const bool has_next = k + 1 < problem_.steps();
      Row pull(small::One(), n_);
      if (has_next) {
        const double* matrix = entries_at(transition.matrix.values(), k);
        for (int j = 0; j < n_; ++j) {
          for (int i = 0; i < n_; ++i) pull(0, j) += matrix[i + j * n_] * later(0, i);
        }
      }
      const auto scalars = covariances_.scalars(k);
      for (int s = m_; s-- > 0;) {
        V own = pass.innovations[k * m_ + s] * scalars.precisions[s];
        for (int i = 0; i < n_; ++i) own -= scalars.gains[s * n_ + i] * pull(0, i);
        for (int i = 0; i < n_; ++i) pull(0, i) += scalars.rows[s * n_ + i] * own;
        if (scalars.map == nullptr) pulls[s] = own;
        for (int i = 0; scalars.map != nullptr && i < m_; ++i)
          pulls[i] = (s + 1 < m_ ? pulls[i] : 0) + scalars.map[s * m_ + i] * own;
      }
      Row smoothed = pull * covariances_.predicted(k);
      for (int i = 0; i < n_; ++i) smoothed(0, i) += pass.means[k * n_ + i];
      add_products(pulls.data(), m_, smoothed, linear, k, sums.measurement);
      if (has_next) add_products(later.data(), n_, smoothed, linear, k, sums.transition);
      later = std::move(pull);
    }
    for (int i = 0; i < n_; ++i) {
      sums.prior_mean[i] += linear * static_cast<double>(later(0, i));
      for (int j = 0; j < n_; ++j)
        sums.prior_covariance.at(i, j) += static_cast<double>(later(0, i) * later(0, j)) / 2;
    }
  }

  /// `pull` is the derivative by the equation's offset at step k.
  template <class Size>
  void add_products(const V* __restrict pull, Size rows, const Row& smoothed, double linear,
                    std::size_t k, EquationGradient& sums) const {
    double* __restrict matrix = entries_at(sums.matrix, k);
    double* __restrict noise = entries_at(sums.noise, k);
    double* __restrict offset = column_at(sums.offset, k);
    for (int j = 0; j < n_; ++j) {
      for (int i = 0; i < rows; ++i)
        matrix[i + j * rows] += static_cast<double>(pull[i] * smoothed(0, j));
    }
    for (int j = 0; j < rows; ++j) {
      offset[j] += linear * static_cast<double>(pull[j]);
      const V half = pull[j] / 2;
      for (int i = 0; i < rows; ++i) noise[i + j * rows] += static_cast<double>(pull[i] * half);
    }
  }

  const GradientProblem& problem_;
  N n_;
  M m_;
  CovariancePasses<V, N, M> covariances_;
};

}  // namespace twofilter::detail
