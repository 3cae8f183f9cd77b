#include "support/precise.hpp"

#include <gmpxx.h>

#include <array>
#include <charconv>
#include <numbers>
#include <vector>

namespace twofilter::test {
namespace {

using Real = mpf_class;
constexpr int bits = 768;
constexpr double flat_variance = 1e60;
constexpr double zero_variance = 1e-110;
constexpr double full_turn = 2 * std::numbers::pi;

Real as_typed(double value) {
  std::array<char, 40> text{};
  const char* end =
      std::to_chars(text.begin(), text.end() - 1, value, std::chars_format::scientific, 11).ptr;
  double back = 0;
  std::from_chars(text.data(), end, back);
  return back == value && static_cast<float>(value) != value ? Real(text.data()) : Real(value);
}

struct Precise {
  Precise(arma::uword height, arma::uword width)
      : rows(height), columns(width), entries(height * width) {}
  explicit Precise(const arma::mat& a) : Precise(a.n_rows, a.n_cols) {
    std::ranges::transform(a, entries.begin(), as_typed);
  }

  Real& operator()(arma::uword i, arma::uword j) { return entries[i + j * rows]; }
  const Real& operator()(arma::uword i, arma::uword j) const { return entries[i + j * rows]; }

  [[nodiscard]] Precise t() const {
    Precise result(columns, rows);
    for (arma::uword i = 0; i < entries.size(); ++i) result(i / rows, i % rows) = entries[i];
    return result;
  }

  [[nodiscard]] arma::mat rounded() const {
    arma::mat result(rows, columns);
    std::ranges::transform(entries, result.begin(), [](const Real& x) {
      const double truncated = x.get_d();
      return truncated + Real(x - truncated).get_d();
    });
    return result;
  }

  arma::uword rows;
  arma::uword columns;
  std::vector<Real> entries;
};

Precise operator*(const Precise& a, const Precise& b) {
  Precise result(a.rows, b.columns);
  Real term;
  for (arma::uword i = 0; i < a.entries.size(); ++i) {
    for (arma::uword j = 0; a.entries[i] != 0 && j < b.columns; ++j) {
      term = a.entries[i] * b(i / a.rows, j);
      result(i % a.rows, j) += term;
    }
  }
  return result;
}

Precise operator*(Precise a, const Real& scale) {
  for (Real& entry : a.entries) entry *= scale;
  return a;
}

Precise operator+(Precise a, const Precise& b) {
  for (arma::uword i = 0; i < a.entries.size(); ++i) a.entries[i] += b.entries[i];
  return a;
}

Precise operator-(Precise a, const Precise& b) {
  for (arma::uword i = 0; i < a.entries.size(); ++i) a.entries[i] -= b.entries[i];
  return a;
}

Precise covariance_of(const Noise& noise, std::size_t k) {
  const Precise given(noise.given().at(k));
  return noise.is_factor() ? given * given.t() : given;
}

struct Update {
  Precise row;
  Precise gain;
  Real miss;
  Real precision;
};

struct Step {
  Precise mean;  // these two are predicted
  Precise covariance;
  Precise filtered_covariance{0, 0};
  std::vector<Update> updates{};
};

/// Conditions on the measurements of step k one by one, and takes each one's noise out of the rest.
void observe(const Equation& equation, const arma::vec& values, std::size_t k, Precise& x,
             Precise& p, Step& step, PreciseAnswer& answer) {
  const arma::uword m = values.n_elem;
  Precise h(equation.matrix.at(k));
  Precise r = covariance_of(equation.noise, k);
  Precise y = Precise(equation.offset.at(k, m)) * -1;
  for (const arma::uword i : arma::uvec(arma::find_finite(values))) y(i, 0) += values[i];
  for (const arma::uword i : arma::uvec(arma::find_finite(values))) {
    Precise pick(1, m);
    pick(0, i) = 1;
    const Precise row = pick * h;
    const Precise seen = p * row.t();
    const Real variance = (row * seen)(0, 0) + r(i, i);
    if (variance <= zero_variance) {
      ++answer.repeats;
      answer.largest_miss = std::max(answer.largest_miss, std::abs((y - h * x)(i, 0).get_d()));
      continue;
    }
    const Real precision = 1 / variance;
    const Update& update = step.updates.emplace_back(
        Update{row, seen * precision, y(i, 0) - (row * x)(0, 0), precision});
    answer.log_likelihood -= (std::log(full_turn * variance.get_d()) +
                              Real(update.miss * update.miss * precision).get_d()) /
                             2;
    x = x + update.gain * update.miss;
    p = p - update.gain * seen.t();
    if (r(i, i) <= zero_variance) continue;
    const Precise share = r * pick.t() * Real(1 / r(i, i));
    h = h - share * row;
    y = y - share * y(i, 0);
    r = r - share * (pick * r);
  }
}

}  // namespace

PreciseAnswer precise_answer(const Model& model, const arma::mat& measurements) {
  mpf_set_default_prec(bits);
  const arma::uword n = model.prior.mean.n_elem;
  const arma::uword steps = measurements.n_cols;
  const Estimates blank{arma::mat(n, steps), arma::cube(n, n, steps)};
  PreciseAnswer answer{blank, blank, arma::cube(n, n, steps - 1)};
  Precise x(model.prior.mean);
  Precise p(model.prior.covariance);
  for (arma::uword i = 0; i < model.prior.diffuse.size(); ++i) {
    if (!model.prior.diffuse[i]) continue;
    p(i, i) += flat_variance;
    answer.log_likelihood += std::log(full_turn * flat_variance) / 2;
  }

  std::vector<Step> kept;
  std::vector<Precise> transitions;
  for (arma::uword k = 0; k < steps; ++k) {
    if (k > 0) {
      const Precise& f = transitions.emplace_back(model.transition.matrix.at(k - 1));
      x = f * x + Precise(model.transition.offset.at(k - 1, n));
      p = f * (f * p).t() + covariance_of(model.transition.noise, k - 1);
    }
    Step& step = kept.emplace_back(Step{x, p});
    observe(model.measurement, measurements.col(k), k, x, p, step, answer);
    step.filtered_covariance = p;
    answer.filtered.mean.col(k) = x.rounded();
    answer.filtered.covariance.slice(k) = p.rounded();
  }

  const Precise unit(arma::eye(n, n));
  Precise pull(n, 1);
  Precise information(n, n);
  for (arma::uword k = steps; k-- > 0;) {
    const Step& step = kept[k];
    for (std::size_t i = step.updates.size(); i-- > 0;) {
      const auto& [row, gain, miss, precision] = step.updates[i];
      pull = pull + row.t() * Real(miss * precision - (gain.t() * pull)(0, 0));
      information = information - row.t() * (gain.t() * information);
      information = information + (row.t() * precision - information * gain) * row;
    }
    const Precise remaining = unit - step.covariance * information;
    answer.mean.col(k) = (step.mean + step.covariance * pull).rounded();
    answer.covariance.slice(k) = (remaining * step.covariance).rounded();
    if (k == 0) break;
    const Precise& f = transitions[k - 1];
    answer.lag_one_covariance.slice(k - 1) =
        (remaining * (f * kept[k - 1].filtered_covariance)).rounded();
    pull = f.t() * pull;
    information = f.t() * (f.t() * information).t();
  }
  return answer;
}

arma::mat precise_readings(const Model& model, const arma::vec& start, const arma::mat& kicks) {
  mpf_set_default_prec(bits);
  const auto apply = [](const Equation& equation, std::size_t k, const Precise& x) {
    const Precise matrix(equation.matrix.at(k));
    return matrix * x + Precise(equation.offset.at(k, matrix.rows));
  };
  Precise x(start);
  arma::mat readings = apply(model.measurement, 0, x).rounded();
  for (arma::uword k = 0; k < kicks.n_cols; ++k) {
    x = apply(model.transition, k, x) +
        Precise(model.transition.noise.given().at(k)) * Precise(kicks.col(k));
    readings.insert_cols(k + 1, apply(model.measurement, k + 1, x).rounded());
  }
  return readings.clean(zero_variance);
}

}  // namespace twofilter::test
