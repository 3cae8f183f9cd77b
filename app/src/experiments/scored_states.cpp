#include "experiments/scored_states.hpp"

#include <fmt/format.h>

#include "inertial/rotations.hpp"
#include "io/input_error.hpp"
#include "io/strings.hpp"
#include "model/slices.hpp"

namespace twofilter::app {

namespace {

/// As `evaluate` does: a quaternion is scored by its turn from the true one, and not by its length.
void take_turns(arma::uword first, Estimates& estimates, arma::mat& truth) {
  const arma::span own(first, first + 3);
  for (arma::uword k = 0; k < truth.n_cols; ++k) {
    if (!estimates.mean.col(k).is_finite() || !truth.col(k).is_finite()) continue;
    arma::mat change = arma::eye(truth.n_rows, truth.n_rows);
    change(own, own) = 2 * detail::axes_at(arma::normalise(truth(own, k))).t();
    change.row(first).zeros();
    truth(own, k).zeros();
    estimates.mean.col(k) = change * estimates.mean.col(k);
    if (!estimates.covariance.is_empty())
      detail::set_slice(
          estimates.covariance, k,
          arma::symmatl(change * detail::slice(estimates.covariance, k) * change.t()));
  }
}

}  // namespace

ScoredStates::ScoredStates(const StateTable& of_estimates, const StateTable& of_truth) {
  const auto add = [&](const std::string& name) {
    const auto own = of_estimates.find(name);
    const auto real = of_truth.find(name);
    if (!own || !real || std::ranges::count(truth, *real) > 0) return;
    states.push_back(name);
    truth.push_back(*real);
    estimates.push_back(*own);
  };
  geographic = of_truth.find("lat") && of_truth.find("lon") && of_estimates.find("lat") &&
               of_estimates.find("lon");
  for (const char* name : {"lat", "lon"}) {
    if (geographic) add(name);
  }
  for (std::size_t i = 0; i < of_truth.header().size(); ++i) {
    const std::string lower = to_lower(of_truth.header()[i]);
    const bool is_other = lower.empty() || i == of_truth.track() ||
                          std::ranges::count(clock_names, lower) > 0 ||
                          i == of_truth.find(counter_names) || lower.ends_with("status") ||
                          lower.ends_with("_sd") || lower.starts_with("cov_");
    if (!is_other) add(of_truth.header()[i]);
  }
  if (states.empty()) {
    throw InputError(fmt::format("{} has no state in common with {}, where {}", of_estimates.name(),
                                 of_truth.name(), list_columns(of_truth.header())));
  }
  if (geographic) std::ranges::copy(std::array{"east", "north"}, states.begin());
  find_spread(of_estimates);
}

void ScoredStates::find_spread(const StateTable& table) {
  std::vector<std::size_t> full;
  std::vector<std::size_t> deviations;
  for (std::size_t i = 0; i < states.size(); ++i) {
    if (const auto sd = table.find(states[i] + "_sd")) deviations.push_back(*sd);
    for (std::size_t j = i; j < states.size(); ++j) {
      auto entry = table.find(fmt::format("cov_{}_{}", states[i], states[j]));
      if (!entry) entry = table.find(fmt::format("cov_{}_{}", states[j], states[i]));
      if (entry) full.push_back(*entry);
      entries.emplace_back(i, j);
    }
  }
  if (full.size() < entries.size()) entries.clear();
  if (!entries.empty() || deviations.size() == states.size())
    std::ranges::copy(entries.empty() ? deviations : full, std::back_inserter(estimates));
}

Metrics ScoredStates::score(const arma::mat& rows, arma::mat true_rows) const {
  const arma::uword n = states.size();
  Estimates own{rows.head_rows(n),
                arma::cube(n, n, rows.n_rows > n ? rows.n_cols : 0, arma::fill::zeros)};
  for (arma::uword i = 0; n + i < rows.n_rows; ++i) {
    const auto [a, b] = entries.empty() ? std::pair{i, i} : entries[i];
    const arma::rowvec values = entries.empty() ? rows.row(n + i) % arma::abs(rows.row(n + i))
                                                : arma::rowvec(rows.row(n + i));
    own.covariance.tube(a, b) = values;
    own.covariance.tube(b, a) = values;
  }
  if (geographic) {
    own.mean.head_rows(2) = metres_from(true_rows.head_rows(2), own.mean.head_rows(2));
    true_rows.head_rows(2).zeros();
  }
  const std::array quaternion{"qw", "qx", "qy", "qz"};
  const auto found =
      std::search(states.begin(), states.end(), quaternion.begin(), quaternion.end());
  if (found != states.end()) take_turns(found - states.begin(), own, true_rows);
  return twofilter::score(own, true_rows);
}

}  // namespace twofilter::app
