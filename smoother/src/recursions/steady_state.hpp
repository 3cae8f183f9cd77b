// What the two filters of a constant model settle on, and the recursions that are left for their
// means: "Settled stretches" in docs/method.md.
#pragma once

#include <cmath>
#include <optional>
#include <span>
#include <vector>

#include "recursions/pieces.hpp"

namespace twofilter::kernel {

template <class N>
struct ConstantStep {
  Square<double, N> transition;
  Lower<double, N> noise;
  std::vector<Row<double, N>> rows;
  std::vector<double> variances;
};

template <class N>
double dot(const Row<double, N>& a, const Row<double, N>& b) {
  return times_transposed(a, b)(0, 0);
}

/// What (9) does to a mean.
template <class N>
struct ScalarGain {
  /// Conditions `factor` on the scalar.
  ScalarGain(Lower<double, N>& factor, const Row<double, N>& measured, double variance)
      : row(measured), gain(One(), factor.rows()) {
    const auto innovation = update(factor, gain, {row, {One(), One()}, variance});
    inverse_deviation = innovation.inverse_deviation;
    gain = innovation.covariance * inverse_deviation;
  }

  /// Takes the pull on the state after this scalar to that before it. A smoothed mean is the
  /// forward one plus its covariance times the pull.
  void pull_back(Row<double, N>& pull, double standardised) const {
    pull += row * (inverse_deviation * (standardised - dot(gain, pull)));
  }

  Row<double, N> row;
  Row<double, N> gain;  ///< for a standardised innovation
  double inverse_deviation = 0;
};

template <class N>
struct SteadyState {
  /// By doubling the piece of one step, until it has forgotten all but a share `left` of its start.
  /// Nothing, if that takes more than so many steps. `least` is added to the variances that scale
  /// the states.
  static std::optional<SteadyState> of(const ConstantStep<N>& step, const Row<double, N>& least,
                                       double left, std::size_t most_steps) {
    const N n = step.noise.rows();
    Piece<double, N> piece(step.transition, step.noise);
    for (std::size_t i = 0; i < step.rows.size(); ++i) {
      auto column = piece.condition(step.rows[i], {0.0}, step.variances[i]);
      piece.misfit = triangularised(std::move(piece.misfit), std::move(column));
    }
    constexpr double narrowing = 1e6;  // of a state that ends up known exactly
    double before = 1;
    for (std::size_t steps = 1; steps < 2 * most_steps; steps *= 2, piece = piece.then(piece)) {
      const Row<double, N> scales =
          variances(predicted(piece.factor, step.transition, step.noise)) + least;
      const double kept =
          share_kept(piece, scales + least * narrowing, variances(piece.factor) + least);
      if (!(kept <= left)) {
        before = kept;
        continue;
      }
      // It decays about geometrically between the last two lengths.
      const double part = std::log(before / left) / std::log(before / std::max(kept, left * left));
      const double needed = 0.5 * static_cast<double>(steps) * (1 + (part < 1 ? part : 1));
      return SteadyState{piece.factor, block<Lower<double, N>>(piece.misfit, 0, 0, n, n), scales,
                         static_cast<std::size_t>(needed) + n};
    }
    return {};
  }

  Lower<double, N> factor;   ///< of the forward filter
  Lower<double, N> weights;  ///< of the later measurements, as in (16)
  Row<double, N> scales;     ///< the predicted variances, and the least ones
  /// So many steps after a start, or before an end, they hold.
  std::size_t transient;

 private:
  /// The largest effect of one deviation at the piece's start on its end, in deviations.
  static double share_kept(const Piece<double, N>& piece, const Row<double, N>& at_start,
                           const Row<double, N>& at_end) {
    double largest = 0;
    for (int j = 0; j < piece.size(); ++j) {
      double sum = 0;
      for (int i = 0; i < piece.size(); ++i)
        sum += piece.means(i, j) * piece.means(i, j) * at_start(0, i);
      const double ratio = sum / at_end(0, j);
      if (!std::isfinite(ratio)) return HUGE_VAL;
      largest = std::max(largest, ratio);
    }
    return std::sqrt(largest);
  }
};

/// (32): one step of each mean, with all that does not depend on the data worked out.
template <class N>
struct SteadyGains {
  SteadyGains(const ConstantStep<N>& step, Lower<double, N> factor)
      : moves(transposed(step.transition)), closed_loop(factor.rows(), factor.rows()) {
    const N n = factor.rows();
    factor = predicted(factor, step.transition, step.noise);
    for (std::size_t i = 0; i < step.rows.size(); ++i) {
      for (const ScalarGain<N>& earlier : scalars)
        shared.push_back(dot(step.rows[i], earlier.gain));
      scalars.emplace_back(factor, step.rows[i], step.variances[i]);
      moved_rows.push_back(step.rows[i] * step.transition);
    }
    const auto pulled_back = [&](Row<double, N> pull, std::size_t unit) {
      for (std::size_t i = scalars.size(); i-- > 0;) scalars[i].pull_back(pull, i == unit ? 1 : 0);
      return pull * step.transition;
    };
    for (std::size_t i = 0; i < scalars.size(); ++i) pulls.push_back(pulled_back({One(), n}, i));
    const auto units = small::identity<Square<double, N>>(n);
    for (int i = 0; i < n; ++i) {
      const Row<double, N> own = pulled_back(row(units, i), scalars.size());
      for (int j = 0; j < n; ++j) closed_loop(i, j) = own(0, j);
    }
  }

  /// The next forward mean. `value(i)` gives a scalar, and `standardised` gets its innovation.
  template <class Value>
  [[gnu::always_inline]] Row<double, N> forward(const Row<double, N>& mean,
                                                const Row<double, N>& offset, Value value,
                                                double* standardised) const {
    Row<double, N> predicted_mean = mean * moves + offset;
    Row<double, N> correction(One(), mean.columns());
    const double* with_earlier = shared.data();
    for (std::size_t i = 0; i < scalars.size(); ++i) {
      double miss = value(i) - dot(scalars[i].row, offset) - dot(moved_rows[i], mean);
      for (std::size_t j = 0; j < i; ++j) miss -= *with_earlier++ * standardised[j];
      standardised[i] = miss * scalars[i].inverse_deviation;
      correction += scalars[i].gain * standardised[i];
    }
    return predicted_mean += correction;
  }

  /// The pull at the step before the one with these innovations.
  [[gnu::always_inline]] Row<double, N> backward(const Row<double, N>& pull,
                                                 const double* standardised) const {
    Row<double, N> own(One(), pull.columns());
    for (std::size_t i = 0; i < pulls.size(); ++i) own += pulls[i] * standardised[i];
    return own += pull * closed_loop;
  }

  Square<double, N> moves;        ///< F'
  Square<double, N> closed_loop;  ///< (I - K H) F
  std::vector<ScalarGain<N>> scalars;
  std::vector<Row<double, N>> moved_rows;  ///< H F
  std::vector<Row<double, N>> pulls;       ///< of each standardised innovation
  std::vector<double> shared;              ///< each row times the gains before it
};

}  // namespace twofilter::kernel
