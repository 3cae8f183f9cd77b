#include "support/dense.hpp"

#include <cmath>
#include <numbers>

namespace twofilter::test {
namespace {

constexpr double diffuse_variance = 1e15;
constexpr double two_pi = 2 * std::numbers::pi;

}  // namespace

DenseGaussian::DenseGaussian(const arma::vec& mean, const arma::mat& covariance, std::size_t steps)
    : n_(mean.n_elem / steps), steps_(steps) {
  grow(mean.n_elem);
  for (std::size_t i = 0; i < size_; ++i) {
    mean_[i] = mean[i];
    for (std::size_t j = 0; j <= i; ++j) at(i, j) = covariance(i, j);
    prior_variance_[i] = at(i, i);
  }
}

DenseGaussian::DenseGaussian(const Model& model, std::size_t steps)
    : DenseGaussian(model.prior.mean, model.prior.covariance, 1) {
  steps_ = steps;
  grow(n_ * steps);
  for (std::size_t i = 0; i < model.prior.diffuse.size(); ++i) {
    if (!model.prior.diffuse[i]) continue;
    at(i, i) += diffuse_variance;
    log_likelihood_ += std::log(two_pi * diffuse_variance) / 2;
  }
  for (std::size_t k = 0; k + 1 < steps; ++k) {
    const arma::mat f = model.transition.matrix.at(k);
    const arma::mat q = model.transition.noise.covariance(k);
    const arma::vec c = model.transition.offset.at(k, n_);
    const std::size_t from = k * n_;
    const std::size_t to = from + n_;
    for (std::size_t i = 0; i < n_; ++i) {
      mean_[to + i] = c[i];
      for (std::size_t l = 0; l < n_; ++l) {
        mean_[to + i] += f(i, l) * mean_[from + l];
        for (std::size_t j = 0; j < to; ++j) at(to + i, j) += f(i, l) * at(from + l, j);
      }
      for (std::size_t j = 0; j <= i; ++j) {
        at(to + i, to + j) = q(i, j);
        for (std::size_t l = 0; l < n_; ++l) at(to + i, to + j) += at(to + i, from + l) * f(j, l);
      }
    }
  }
  for (std::size_t i = 0; i < size_; ++i) prior_variance_[i] = at(i, i);
}

void DenseGaussian::grow(std::size_t size) {
  std::vector<Wide> grown(size * size);
  for (std::size_t i = 0; i < std::min(size, size_); ++i) {
    for (std::size_t j = 0; j <= i; ++j) grown[i * size + j] = at(i, j);
  }
  covariance_ = std::move(grown);
  size_ = size;
  mean_.resize(size);
  prior_variance_.resize(size);
}

// The noise of one step joins the vector for a moment, so that every measurement is exact.
void DenseGaussian::observe(const Equation& measurement, const arma::mat& values, std::size_t first,
                            std::size_t end) {
  const std::size_t states = size_;
  const std::size_t m = values.n_rows;
  for (std::size_t k = first; k < end; ++k) {
    const arma::mat h = measurement.matrix.at(k);
    const arma::mat r = measurement.noise.covariance(k);
    const arma::vec d = measurement.offset.at(k, m);
    grow(states + m);
    for (std::size_t i = 0; i < m; ++i) {
      for (std::size_t j = 0; j <= i; ++j) at(states + i, states + j) = r(i, j);
      prior_variance_[states + i] = r(i, i);
    }
    for (std::size_t i = 0; i < m; ++i) {
      std::vector<std::pair<std::size_t, double>> row{{states + i, 1.0}};
      for (std::size_t j = 0; j < n_; ++j) row.emplace_back(k * n_ + j, h(i, j));
      if (!std::isnan(values(i, k))) observe_scalar(row, Wide(values(i, k)) - d[i]);
    }
    grow(states);
  }
}

void DenseGaussian::observe_scalar(const std::vector<std::pair<std::size_t, double>>& row,
                                   Wide value) {
  std::vector<Wide> with(size_);
  Wide variance = 0;
  Wide scale = 0;
  for (const auto& [j, weight] : row) {
    value -= weight * mean_[j];
    scale += weight * weight * prior_variance_[j];
    for (std::size_t i = 0; i < size_; ++i) with[i] += weight * at(i, j);
  }
  for (const auto& [j, weight] : row) variance += weight * with[j];
  if (variance <= 1e-27 * scale) {
    ++repeats_;
    return;
  }
  log_likelihood_ -= (std::log(two_pi * static_cast<double>(variance)) +
                      static_cast<double>(value * value / variance)) /
                     2;
  for (std::size_t i = 0; i < size_; ++i) {
    const Wide gain = with[i] / variance;
    if (gain == 0) continue;
    mean_[i] += gain * value;
    for (std::size_t j = 0; j <= i; ++j) covariance_[i * size_ + j] -= gain * with[j];
  }
}

arma::mat DenseGaussian::covariance(std::size_t a, std::size_t b) const {
  arma::mat block(n_, n_);
  for (std::size_t i = 0; i < n_; ++i) {
    for (std::size_t j = 0; j < n_; ++j)
      block(i, j) = static_cast<double>(at(a * n_ + i, b * n_ + j));
  }
  return block;
}

arma::mat DenseGaussian::joint_covariance() const {
  arma::mat joint(size_, size_);
  for (std::size_t i = 0; i < size_; ++i) {
    for (std::size_t j = 0; j < size_; ++j) joint(i, j) = static_cast<double>(at(i, j));
  }
  return joint;
}

Estimates DenseGaussian::estimates() const {
  Estimates result{arma::mat(n_, steps_), arma::cube(n_, n_, steps_)};
  for (std::size_t i = 0; i < size_; ++i) result.mean[i] = static_cast<double>(mean_[i]);
  for (std::size_t k = 0; k < steps_; ++k) result.covariance.slice(k) = covariance(k, k);
  return result;
}

DenseGaussian dense_posterior(const Model& model, const arma::mat& measurements) {
  DenseGaussian joint(model, measurements.n_cols);
  joint.observe(model.measurement, measurements, 0, measurements.n_cols);
  return joint;
}

double error_in_deviations(const Estimates& actual, const Estimates& expected) {
  if (arma::size(actual.covariance) != arma::size(expected.covariance) ||
      !actual.mean.is_finite() || !actual.covariance.is_finite()) {
    return arma::datum::inf;
  }
  arma::mat deviation(arma::size(expected.mean));
  for (arma::uword i = 0; i < deviation.n_rows; ++i) {
    for (arma::uword k = 0; k < deviation.n_cols; ++k) {
      deviation(i, k) = std::sqrt(std::max(expected.covariance(i, i, k), 0.0));
    }
    const double widest = deviation.row(i).max();
    deviation.row(i).clamp(1e-3 * (widest > 1e-7 ? std::min(widest, 1.0) : 1), arma::datum::inf);
  }
  double worst = 0;
  for (arma::uword k = 0; k < deviation.n_cols; ++k) {
    for (arma::uword i = 0; i < deviation.n_rows; ++i) {
      const double rounding = 64 * arma::datum::eps * std::abs(expected.mean(i, k));
      worst = std::max(
          worst, (std::abs(actual.mean(i, k) - expected.mean(i, k)) - rounding) / deviation(i, k));
      for (arma::uword j = 0; j < deviation.n_rows; ++j) {
        worst =
            std::max(worst, std::abs(actual.covariance(i, j, k) - expected.covariance(i, j, k)) /
                                (deviation(i, k) * deviation(j, k)));
      }
    }
  }
  return worst;
}

double relative_error(const arma::mat& actual, const arma::mat& expected) {
  if (arma::size(actual) != arma::size(expected) || !actual.is_finite()) return arma::datum::inf;
  if (expected.is_empty()) return 0;
  return arma::abs(actual - expected).max() / std::max(arma::abs(expected).max(), 1e-300);
}

}  // namespace twofilter::test
