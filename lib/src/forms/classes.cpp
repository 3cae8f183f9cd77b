// A CM sequence is reciprocal when its inverse covariance has no block between its anchor and a
// state that is not next to it, the other end aside; and Markov when that block vanishes too.
#include "forms/classes.hpp"

#include "checks/text.hpp"
#include "forms/precision.hpp"
#include "model/covariance.hpp"
#include "system/interruption.hpp"
#include "system/traps.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

/// Whether the block of the inverse covariance between `step` and the anchor vanishes.
bool is_untied(const Ordered& model, std::size_t step, double tolerance) {
  const Network& network = model.network;
  const Shape& shape = model.shape;
  const std::size_t anchor = shape.anchor_end();
  const arma::uword n = network[0].offset.n_elem;
  arma::mat block(n, n, arma::fill::zeros);
  arma::mat sizes = block;
  std::vector<std::size_t> rows{step, anchor};
  if (step > 0 && step - 1 != anchor) rows.push_back(step - 1);
  if (step + 1 < network.size() && step + 1 != anchor) rows.push_back(step + 1);
  for (const std::size_t k : rows) {
    const auto involves = [&](std::size_t j) { return j == k || !network[k].on(j).is_zero(); };
    if (!involves(step) || !involves(anchor)) continue;
    const Whitened row = whitened(network, k);
    block += row.terms.at(step).t() * row.terms.at(anchor);
    sizes += arma::abs(row.terms.at(step)).t() * arma::abs(row.terms.at(anchor));
  }

  // How far a typical anchor would move the state, in the state's deviations.
  const Conditional& end = network[anchor];
  const std::size_t other = network.size() - 1 - anchor;
  const arma::vec spread =
      deviations(arma::join_rows(end.factor, end.on(other) * network[other].factor));
  const arma::mat excess = arma::abs(block) - tolerance / 100 * sizes;
  return (excess % (deviations(network[step].factor) * spread.t())).max() <= tolerance;
}

std::string tie(std::size_t step, std::size_t anchor) {
  return text("given all other states, x[", step, "] still depends on x[", anchor, "]");
}

}  // namespace

std::optional<Failure> reciprocal_failure(const Ordered& model, double tolerance) {
  if (!(tolerance > 0 && tolerance < 1)) {
    throw ModelError("tolerance", {}, text("is ", tolerance, ", but must lie between 0 and 1"));
  }
  if (model.shape.is_markov()) return {};
  const std::size_t anchor = model.shape.anchor_end();
  for (std::size_t k = 1; k + 1 < model.shape.steps(); ++k) {
    check_interruption();
    if (k + 1 == anchor || k == anchor + 1 || is_untied(model, k, tolerance)) continue;
    return Failure{k,
                   "the condition for a reciprocal sequence, inv(G_k) G_k,c = G_j,k' inv(G_j) "
                   "G_j,c with j the next state, fails: " +
                       tie(k, anchor)};
  }
  return {};
}

std::optional<Failure> markov_failure(const Ordered& model, double tolerance) {
  if (model.shape.is_markov() || model.shape.steps() == 2) return {};
  const std::size_t anchor = model.shape.anchor_end();
  const std::size_t other = model.shape.steps() - 1 - anchor;
  if (is_untied(model, other, tolerance)) return {};
  return Failure{other,
                 "the condition on the ends of a Markov sequence fails: " + tie(other, anchor)};
}

void require_class(const Ordered& model, const Shape& target, double tolerance) {
  const bool same_anchor = !target.is_markov() && target.form() != Form::reciprocal &&
                           target.anchor_end() == model.shape.anchor_end();
  if (same_anchor) return;
  std::optional<Failure> failure = reciprocal_failure(model, tolerance);
  if (!failure && target.is_markov()) failure = markov_failure(model, tolerance);
  if (!failure) return;
  throw FormError(
      "sequence", failure->step,
      text("there is no ", name(target.form()), " model, because ", failure->condition));
}

}  // namespace twofilter::detail

namespace twofilter {

Classes classify(const SequenceModel& model, const FormOptions& options) {
  const detail::WithoutTraps held;
  const detail::Ordered network = detail::ordered(model);
  auto failure = detail::reciprocal_failure(network, options.tolerance);
  const bool reciprocal = !failure || model.form == Form::reciprocal;
  if (reciprocal) failure = detail::markov_failure(network, options.tolerance);
  const bool anchored_at_origin = network.shape.anchor_end() == 0;
  return {reciprocal || !anchored_at_origin, reciprocal || anchored_at_origin, reciprocal, !failure,
          failure ? detail::text("at step ", failure->step, ", ", failure->condition) : ""};
}

}  // namespace twofilter
