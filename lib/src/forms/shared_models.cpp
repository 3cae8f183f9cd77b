// The paper's section on Markov models that share a reciprocal or CM_L model.
#include "checks/validate.hpp"
#include "forms/classes.hpp"
#include "forms/precision.hpp"
#include "model/covariance.hpp"
#include "system/interruption.hpp"
#include "system/traps.hpp"
#include "twofilter/errors.hpp"

namespace twofilter {
namespace {

detail::Network in_form(const SequenceModel& model, Form of_class, Form order, double tolerance) {
  detail::Ordered network = detail::ordered(model);
  detail::require_class(network, {of_class, {}, model.steps}, tolerance);
  detail::reorder(network, {order, {}, model.steps});
  return std::move(network.network);
}

/// Whether two laws of one state agree, whatever its units.
bool same_law(const detail::Conditional& a, const detail::Conditional& b,
              const detail::Network& network, double tolerance) {
  const arma::vec own = arma::max(detail::deviations(a.factor), detail::deviations(b.factor));
  const auto close = [&](const arma::mat& x, const arma::mat& y, const arma::vec& columns) {
    const arma::mat excess = arma::abs(x - y) - tolerance * (arma::abs(x) + arma::abs(y));
    return arma::all(arma::vectorise(excess.each_row() % columns.t() <=
                                     tolerance * arma::repmat(own, 1, x.n_cols)));
  };
  bool same =
      close(a.offset, b.offset, {1.0}) &&
      close(a.factor * a.factor.t(), b.factor * b.factor.t(), 1 / arma::vec(own).replace(0, 1));
  for (const auto& parents : {a.parents, b.parents}) {
    for (const auto& entry : parents) {
      const std::size_t j = entry.first;
      const arma::vec unit = arma::max(own, detail::deviations(network[j].factor));
      same = same && close(a.on(j), b.on(j), unit);
    }
  }
  return same;
}

bool share(const SequenceModel& a, const SequenceModel& b, Form of_class, Form order,
           double tolerance) {
  const detail::Network first = in_form(a, of_class, order, tolerance);
  const detail::Network second = in_form(b, of_class, order, tolerance);
  if (a.steps != b.steps || detail::state_size(a) != detail::state_size(b)) return false;
  for (std::size_t k = 1; k < (order == Form::cml ? a.steps - 1 : a.steps); ++k) {
    detail::check_interruption();
    if (!same_law(first[k], second[k], first, tolerance)) return false;
  }
  return true;
}

}  // namespace

bool share_reciprocal_model(const SequenceModel& a, const SequenceModel& b,
                            const FormOptions& options) {
  const detail::WithoutTraps held;
  return share(a, b, Form::reciprocal, Form::cml, options.tolerance);
}

bool share_markov_model(const SequenceModel& a, const SequenceModel& b,
                        const FormOptions& options) {
  const detail::WithoutTraps held;
  return share(a, b, Form::markov, Form::markov, options.tolerance);
}

// M_R_1 and M_R_2, solved from the last step down.
SequenceModel markov_member(const SequenceModel& reciprocal, const MarkovMember& member,
                            const FormOptions& options) {
  const detail::WithoutTraps held;
  const SequenceModel shared =
      convert(reciprocal, Form::reciprocal, {Boundary::origin_first, options.tolerance});
  const std::size_t n = detail::state_size(shared);
  const arma::vec last_offset = member.last_offset.is_empty() ? arma::zeros(n) : member.last_offset;
  detail::check_gaussian(member.origin.mean, member.origin.covariance, "origin", n);
  detail::check_noise(member.last_noise, "last_noise", {n, n, 1});
  detail::check_vectors(last_offset, "last_offset", {n, 1, 1});
  arma::mat precision;
  if (!arma::inv_sympd(precision, arma::symmatl(member.last_noise))) {
    throw ModelError("last_noise", {}, "must be positive definite");
  }
  if (detail::has_diffuse(member.origin)) throw ModelError("origin.diffuse", {}, "must be empty");
  if (shared.steps == 2)
    throw FormError("steps", {}, "two steps have no reciprocal model to share");

  detail::Network network(shared.steps);
  network[0] = {{},
                member.origin.mean,
                detail::triangular_factor(member.origin.covariance, {"origin.covariance"})};
  arma::vec information = precision * last_offset;
  for (std::size_t k = shared.steps - 1; k > 0; --k) {
    detail::check_interruption();
    const arma::mat before = shared.neighbour.at(k - 1);
    auto state = detail::eliminated(precision, {{k - 1, before.t()}}, information);
    if (!state) {
      throw FormError("last_noise", k, "is too large: this step's noise would not be a covariance");
    }
    network[k] = *std::move(state);
    precision = shared.noise.covariance(k - 1) - before * network[k].on(k - 1);
    information = shared.offset.at(k - 1, n) + before * network[k].offset;
  }
  return detail::to_sequence(network, {Form::markov, {}, shared.steps});
}

}  // namespace twofilter
