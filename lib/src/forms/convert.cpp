#include "checks/validate.hpp"
#include "forms/anchored.hpp"
#include "forms/classes.hpp"
#include "forms/precision.hpp"
#include "model/covariance.hpp"
#include "system/interruption.hpp"
#include "system/traps.hpp"
#include "twofilter/errors.hpp"

namespace twofilter {

using detail::Conditional;
using detail::Ordered;
using detail::Shape;

SequenceModel convert(const SequenceModel& model, Form form, const FormOptions& options) {
  const detail::WithoutTraps held;
  Ordered network = detail::ordered(model);
  const Shape target(form, options.boundary, model.steps);
  detail::require_class(network, target, options.tolerance);
  if (form == Form::reciprocal) return detail::to_reciprocal(std::move(network), target);
  detail::reorder(network, target);
  return detail::to_sequence(network.network, target);
}

SequenceModel sequence_model(const Model& model, std::size_t steps) {
  const detail::WithoutTraps held;
  detail::check_dynamics(model, steps);
  if (detail::has_diffuse(model.prior)) {
    throw FormError("prior.diffuse", {}, "a sequence with a diffuse state has no law to convert");
  }
  detail::Network network = detail::transitions(model, 0, steps - 1);
  network[0] = {{},
                model.prior.mean,
                detail::triangular_factor(model.prior.covariance, {"prior.covariance"})};
  return detail::to_sequence(network, {Form::markov, {}, steps});
}

Model markov_model(const SequenceModel& model, const Equation& measurement) {
  const detail::WithoutTraps held;
  Ordered forward = detail::ordered(model);
  const std::size_t last = model.steps - 1;
  const bool markov = forward.shape.is_markov();
  const std::size_t anchor = forward.shape.anchor_end();
  const Form anchored = anchor == 0 ? Form::cmf : Form::cml;
  detail::reorder(forward, {markov ? Form::markov : anchored, {}, model.steps});
  const detail::Network& network = forward.network;
  const arma::uword n = network[0].offset.n_elem;
  detail::check_measurement(measurement, n, model.steps);

  const auto move = [&](std::size_t k, std::size_t previous) -> detail::Move {
    const Conditional& state = network[k];
    const bool anchored_too = !markov && anchor != previous;
    return {state.on(previous), anchored_too ? state.on(anchor) : arma::zeros(n, n), state.offset,
            state.factor};
  };
  const bool closed = forward.shape.is_closed();
  const detail::Move stay = detail::AnchoredBuilder::stay(n);
  detail::AnchoredBuilder builder(model.steps, network[0], closed ? move(last, 0) : stay);
  for (std::size_t k = 1; k <= last; ++k) {
    detail::check_interruption();
    closed&& k == last ? builder.arrive(k, stay) : builder.move(k, move(k, k - 1));
  }
  return std::move(builder).finish(measurement, !markov);
}

}  // namespace twofilter
