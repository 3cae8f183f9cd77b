// Every state is measured from its smoothed mean and in units of its own, so that neither a far
// origin nor mixed units decide which directions are open.
#include "linear/diffuse_filters.hpp"

#include "linear/tasks.hpp"
#include "model/slices.hpp"
#include "recursions/likelihood_form.hpp"
#include "small/armadillo.hpp"
#include "system/interruption.hpp"
#include "twofilter/errors.hpp"
#include "twofilter/filters.hpp"

namespace twofilter::detail {
namespace {

/// Below this share of the largest, a singular value is rounding.
constexpr double no_rank = 1e-11;

/// A factor of a covariance of any rank, whose states may have any scales.
arma::mat any_factor(const arma::mat& covariance) {
  const arma::vec scales = arma::vec(arma::sqrt(covariance.diag())).replace(0, 1);
  arma::vec values;
  arma::mat vectors;
  arma::eig_sym(values, vectors, arma::symmatl(covariance / (scales * scales.t())));
  values.clean(1e-14);
  return arma::diagmat(scales) * vectors *
         arma::diagmat(arma::sqrt(arma::clamp(values, 0, HUGE_VAL)));
}

/// Orthonormal bases of the range of a matrix, and of what is left.
std::pair<arma::mat, arma::mat> range_and_rest(const arma::mat& matrix, double least) {
  arma::mat left = arma::eye(matrix.n_rows, matrix.n_rows);
  arma::mat right;
  arma::vec values;
  if (!matrix.is_empty() && !arma::svd(left, values, right, matrix))
    throw MethodError("filters", {}, "have overflowed");
  const arma::uword rank = arma::accu(values > least);
  return {left.head_cols(rank), left.tail_cols(left.n_cols - rank)};
}

/// The law of a state with no data: mean + open * anything + factor * white noise. The columns of
/// `open` are orthonormal, and the other two have no part along them.
struct OpenLaw {
  arma::vec mean;
  arma::mat open;
  arma::mat factor;

  void tidy() {
    mean -= open * (open.t() * mean);
    factor -= open * (open.t() * factor);
    if (open.n_cols == mean.n_elem) factor.reset();
    if (factor.n_cols <= factor.n_rows) return;
    arma::mat unused;
    arma::mat triangle;
    arma::qr_econ(unused, triangle, factor.t());
    factor = triangle.t();
  }
};

/// next = matrix * state + offset + factor * white noise
struct ScaledStep {
  arma::mat matrix;
  arma::vec offset;
  arma::mat factor;
};

class DiffuseFilters {
 public:
  DiffuseFilters(const Model& model, const arma::mat& measurements, Smoothed& result)
      : model_(model),
        measurements_(measurements),
        result_(result),
        n_(result.mean.n_rows),
        units_(n_, arma::fill::ones) {
    for (arma::uword i = 0; i < n_; ++i) {
      arma::vec variances = arma::vectorise(result.forward.covariance.tube(i, i));
      variances = variances(arma::find(variances > 0 && variances < HUGE_VAL));
      if (!variances.is_empty()) units_[i] = std::sqrt(arma::median(variances));
    }
  }

  void run() {
    const arma::uword steps = measurements_.n_cols;
    const std::vector<OpenLaw> laws = laws_without_data();
    prepare(result_.backward, n_, steps, true);
    result_.cross_covariance.zeros(n_, n_, steps);
    const auto n = static_cast<int>(n_);
    small::Dense weights(n, n);
    small::Dense values(1, n);
    for (arma::uword k = steps; k-- > 0;) {
      check_interruption();
      put_estimate(k, laws[k], small::to_arma(weights).t(), small::to_arma(values).t());
      put_cross_covariance(k, laws[k]);
      if (k == 0) break;
      const auto [rows, seen] = whitened_measurement(k);
      small::Lower<double, int> triangle(n, n);
      small::Dense packed(1, n);
      kernel::take_in<double, int, int, int>(
          triangle, packed, small::from_arma(arma::join_rows(small::to_arma(weights), rows.t())),
          small::from_arma(arma::join_rows(small::to_arma(values), seen.t())));
      const ScaledStep step = step_to(k);
      weights = dense(triangle);
      values = packed - small::from_arma(step.offset.t()) * weights;
      kernel::remove_noise<double, int, int>(weights, values,
                                             small::from_arma(step.factor.t()) * weights);
      weights = small::from_arma(step.matrix.t()) * weights;
    }
  }

 private:
  [[nodiscard]] ScaledStep step_to(arma::uword k) const {
    const Equation& transition = model_.transition;
    const arma::mat matrix = transition.matrix.at(k - 1);
    const arma::mat scaled = arma::diagmat(1 / units_);
    return {
        scaled * matrix * arma::diagmat(units_),
        (matrix * result_.mean.col(k - 1) + transition.offset.at(k - 1, n_) - result_.mean.col(k)) /
            units_,
        scaled * any_factor(transition.noise.covariance(k - 1))};
  }

  [[nodiscard]] std::pair<arma::mat, arma::vec> whitened_measurement(arma::uword k) const {
    const Equation& sensor = model_.measurement;
    const arma::uvec present = arma::find_finite(measurements_.col(k));
    if (present.is_empty()) return {arma::mat(0, n_), {}};
    const arma::mat rows = sensor.matrix.at(k).rows(present);
    const arma::vec values = measurements_.col(k) - sensor.offset.at(k, measurements_.n_rows);
    arma::mat root;
    if (!arma::chol(root, arma::symmatl(sensor.noise.covariance(k)(present, present)), "lower"))
      throw MethodError("measurement.noise", k,
                        "is singular, so the backward filter needs a proper prior");
    const arma::mat both = arma::solve(
        arma::trimatl(root),
        arma::join_rows(rows * arma::diagmat(units_), values(present) - rows * result_.mean.col(k)),
        arma::solve_opts::fast);
    return {both.head_cols(n_), both.tail_cols(1)};
  }

  [[nodiscard]] std::vector<OpenLaw> laws_without_data() const {
    const Prior& prior = model_.prior;
    arma::mat open(n_, 0);
    arma::mat covariance = prior.covariance.is_empty() ? arma::zeros(n_, n_) : prior.covariance;
    for (arma::uword i = 0; i < n_; ++i) {
      if (!prior.diffuse[i]) continue;
      open.insert_cols(open.n_cols, arma::mat(arma::eye(n_, n_)).col(i));
      covariance.row(i).zeros();
      covariance.col(i).zeros();
    }
    std::vector<OpenLaw> laws{{(prior.mean - result_.mean.col(0)) / units_, open,
                               arma::diagmat(1 / units_) * any_factor(covariance)}};
    laws[0].tidy();
    for (arma::uword k = 1; k < measurements_.n_cols; ++k) {
      const ScaledStep step = step_to(k);
      const OpenLaw& last = laws.back();
      // Each row is judged by its own size, since a long step is far from singular.
      const arma::vec sizes = arma::vec(arma::max(arma::abs(step.matrix), 1)).replace(0, 1);
      const arma::mat moved = step.matrix * last.open;
      const arma::mat balanced =
          arma::normalise(arma::diagmat(1 / sizes) * moved).eval().clean(1e-15);
      const arma::mat kept = range_and_rest(balanced, no_rank).first;
      OpenLaw next{
          step.matrix * last.mean + step.offset,
          kept.n_cols == n_ ? arma::eye(n_, n_)
                            : range_and_rest(arma::normalise(arma::diagmat(sizes) * kept), 0).first,
          last.factor.is_empty() ? step.factor
                                 : arma::join_rows(step.matrix * last.factor, step.factor)};
      next.tidy();
      laws.push_back(std::move(next));
    }
    return laws;
  }

  /// The later measurements say: values = rows * state + white noise.
  void put_estimate(arma::uword k, const OpenLaw& law, const arma::mat& rows,
                    const arma::vec& values) {
    const arma::mat seen = (rows * law.open).t();
    const auto [found, lost] = range_and_rest(seen, no_rank * arma::norm(rows, "fro"));
    const arma::mat spread = law.factor.is_empty() ? arma::mat(law.open * found)
                                                   : arma::join_rows(law.open * found, law.factor);
    arma::vec mean = law.mean;
    arma::mat root(n_, 0);
    if (!spread.is_empty()) {
      const arma::mat own =
          arma::mat(arma::eye(spread.n_cols, spread.n_cols)).tail_rows(law.factor.n_cols);
      arma::mat q;
      arma::mat r;
      arma::qr_econ(q, r, arma::join_cols(rows * spread, own));
      root = arma::solve(arma::trimatl(r.t()), spread.t(), arma::solve_opts::fast).t();
      mean += root * (q.head_rows(n_).t() * (values - rows * law.mean));
    }
    root.each_col() %= units_;
    arma::mat covariance = root * root.t();
    const arma::mat unknown = law.open * lost;
    for (arma::uword i = 0; i < n_; ++i) {
      if (arma::norm(unknown.row(i)) < 1e-9) continue;
      covariance.row(i).zeros();
      covariance.col(i).zeros();
      covariance(i, i) = arma::datum::inf;
    }
    result_.backward.mean.col(k) = result_.mean.col(k) + units_ % mean;
    set_slice(result_.backward.covariance, k, covariance);
  }

  /// (11), with the inverse of the law without data. That is 0 along its open directions.
  void put_cross_covariance(arma::uword k, const OpenLaw& law) {
    if (law.factor.is_empty() || !arma::any(arma::vectorise(law.factor))) return;
    const arma::mat inverse =
        arma::pinv(law.factor, no_rank * arma::norm(law.factor, "fro")) * arma::diagmat(1 / units_);
    const auto seen_by = [&](const Estimates& filter) {
      arma::mat covariance = slice(filter.covariance, k);
      const arma::uvec open = arma::find_nonfinite(covariance.diag());
      covariance.rows(open).zeros();
      arma::mat product = inverse * covariance;
      product.cols(open).fill(arma::datum::nan);
      if (arma::norm(inverse.cols(open) * arma::diagmat(units_(open)), "fro") >
          1e-9 * arma::norm(inverse * arma::diagmat(units_), "fro"))
        product.fill(arma::datum::nan);
      return product;
    };
    set_slice(result_.cross_covariance, k,
              seen_by(result_.forward).t() * seen_by(result_.backward));
  }

  const Model& model_;
  const arma::mat& measurements_;
  Smoothed& result_;
  arma::uword n_;
  arma::vec units_;
};

}  // namespace

void add_diffuse_filters(const Model& model, const arma::mat& measurements, Smoothed& result) {
  result.forward = forward_filter(model, measurements);
  DiffuseFilters(model, measurements, result).run();
}

}  // namespace twofilter::detail
