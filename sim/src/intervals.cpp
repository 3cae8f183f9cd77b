#include "intervals.hpp"

#include "model/quantiles.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

arma::uvec checked_rows(const arma::uvec& rows, arma::uword count) {
  if (rows.is_empty()) return arma::regspace<arma::uvec>(0, count - 1);
  if (rows.max() >= count) throw DataError("rows", {}, "name a state that is not compared");
  return rows;
}

double root_of(const RunSums& sums, const arma::uvec& rows) {
  return std::sqrt(arma::accu(sums.sums(rows)) / static_cast<double>(sums.runs));
}

/// Half the width of the interval for the mean of these rows, each times its weight.
double margin(const RunSums& sums, const arma::uvec& rows, const arma::vec& weights,
              double probability) {
  if (sums.runs < 2) return arma::datum::nan;
  const auto runs = static_cast<double>(sums.runs);
  const double total = arma::dot(weights, sums.sums(rows));
  const double squares =
      arma::dot(weights, sums.products(rows, rows) * weights) - total * total / runs;
  return student_limit(probability, sums.runs - 1) *
         std::sqrt(std::max(squares, 0.0) / (runs - 1) / runs);
}

}  // namespace

void check_confidence(double probability) {
  if (!(probability > 0 && probability < 1))
    throw ModelError("probability", {}, "must lie between 0 and 1");
}

void add_runs(RunSums& to, const RunSums& more) {
  if (more.runs == 0) return;
  if (to.runs > 0 && to.sums.n_elem != more.sums.n_elem)
    throw DataError("metrics", {}, "are of different scenarios");
  to = to.runs == 0
           ? more
           : RunSums{to.runs + more.runs, to.sums + more.sums, to.products + more.products};
}

RunSums paired_sums(const std::vector<arma::vec>& first, const std::vector<arma::vec>& second) {
  std::vector<double> values;
  std::size_t runs = 0;
  for (std::size_t run = 0; run < first.size(); ++run) {
    if (first[run].is_empty() || second[run].is_empty()) continue;
    for (const arma::vec* errors : {&first[run], &second[run]})
      values.insert(values.end(), errors->begin(), errors->end());
    ++runs;
  }
  if (runs == 0) return {};
  const arma::mat both(values.data(), values.size() / runs, runs);
  return {runs, arma::sum(both, 1), both * both.t()};
}

// A mean square is skewed, and its logarithm far less.
twofilter::Interval root_interval(const RunSums& sums, const arma::uvec& rows, double probability) {
  check_confidence(probability);
  if (sums.runs == 0) return {};
  const arma::uvec chosen = checked_rows(rows, sums.sums.n_elem);
  const double root = root_of(sums, chosen);
  const double width = margin(sums, chosen, arma::ones(chosen.n_elem), probability);
  const double factor = std::exp(root > 0 ? width / (2 * root * root) : width);
  return {root, root / factor, root * factor};
}

// Each root is taken as linear in its mean square. What both estimators share then cancels.
twofilter::Interval difference_interval(const RunSums& paired, const arma::uvec& rows,
                                        double probability) {
  check_confidence(probability);
  if (paired.runs == 0) return {};
  const arma::uvec own = checked_rows(rows, paired.sums.n_elem / 2);
  const arma::uvec other = own + paired.sums.n_elem / 2;
  const double first = root_of(paired, own);
  const double second = root_of(paired, other);
  const auto slopes = [&](double root) {
    return arma::vec(own.n_elem, arma::fill::value(root > 0 ? 0.5 / root : 0));
  };
  const double width = margin(paired, arma::join_cols(own, other),
                              arma::join_cols(slopes(first), -slopes(second)), probability);
  // Two forms of one smoother differ by their rounding, which is no finding.
  if (std::abs(first - second) + width < 1e-7 * (first + second)) return {0, 0, 0};
  return {first - second, first - second - width, first - second + width};
}

}  // namespace twofilter::detail
