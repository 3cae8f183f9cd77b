#include "timed/open_heading.hpp"

#include "timed/linearisation.hpp"

namespace twofilter::detail {
namespace {

/// For each step: half the sum of the squares of its innovations, in deviations.
arma::vec step_misfits(const TimedProblem& problem, const arma::mat& path) {
  const Estimates found = smooth_about(problem, path,
                                       {.method = Method::likelihood,
                                        .tolerance = 1e-3,
                                        .covariance = false,
                                        .innovations = true})
                              .innovations;
  arma::vec misfits(path.n_cols, arma::fill::zeros);
  for (arma::uword k = 0; k < path.n_cols; ++k) {
    for (arma::uword i = 0; i < found.mean.n_rows; ++i) {
      const double variance = found.covariance.at(i, i, k);
      if (variance > 0) misfits[k] += std::pow(found.mean.at(i, k), 2) / variance / 2;
    }
  }
  return misfits;
}

/// By how much the opposite heading fits worse, step by step.
arma::vec heading_evidence(TimedProblem problem, const arma::mat& path) {
  problem.prior.diffuse.resize(path.n_rows);
  std::fill_n(problem.prior.diffuse.begin() + inertial_state::attitude, Quaternion::n_elem, true);
  arma::mat opposite = path;
  for (arma::uword k = 0; k < path.n_cols; ++k)
    put_attitude(product(turn_about_z(std::numbers::pi), attitude_in(path.colptr(k))),
                 opposite.colptr(k));
  return step_misfits(problem, opposite) - step_misfits(problem, path);
}

/// (47) of docs/method.md.
double doubt_from(const arma::vec& evidence) {
  constexpr double standing_out = 4;  // deviations
  constexpr double most_by_chance = 3;
  constexpr double decisive = 8;
  const double by_chance = arma::norm(arma::clamp(evidence, -most_by_chance, most_by_chance));
  const double sum = arma::accu(evidence);
  return sum > standing_out * by_chance + decisive ? by_chance / sum : uniform_angle_sd;
}

}  // namespace

arma::vec heading_doubts(const TimedProblem& problem, const arma::mat& path) {
  const arma::vec times = problem.times + arma::median(path.row(inertial_state::clock_offset));
  // The stand-in for no prior has a deviation that is far larger.
  constexpr double given_sd = open_attitude_sd / 2;
  const bool is_given =
      !has_open_attitude(problem.prior) &&
      arma::trace(problem.prior.covariance(attitude_rows(), attitude_rows())) < given_sd * given_sd;
  arma::vec doubts(times.n_elem, arma::fill::zeros);
  arma::vec evidence;
  for (const auto& [from, to] : problem.model.dynamics().inertial()->rows().stretches()) {
    const arma::uword first = std::ranges::lower_bound(times, from) - times.begin();
    const arma::uword end = std::ranges::upper_bound(times, to) - times.begin();
    if (first == end || (first == 0 && is_given)) continue;
    if (evidence.is_empty()) evidence = heading_evidence(problem, path);
    doubts.subvec(first, end - 1).fill(doubt_from(evidence.subvec(first, end - 1)));
  }
  return doubts;
}

void add_heading_doubt(double doubt, const double* mean, double* covariance, std::size_t states) {
  const Quaternion turn = doubt / 2 * axes_at(attitude_in(mean)).col(3);
  arma::mat(covariance, states, states, false, true)(attitude_rows(), attitude_rows()) +=
      turn * turn.t();
}

}  // namespace twofilter::detail
