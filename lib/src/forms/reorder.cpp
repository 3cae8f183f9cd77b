// A CM form is open (it runs from one end to the other) or closed (both ends come first), in either
// direction of time. Three sweeps of edge reversals lead from any of these to any other.
#include "forms/reorder.hpp"

#include "forms/precision.hpp"

namespace twofilter::detail {
namespace {

Shape open_shape(bool backward, std::size_t steps) {
  return {backward ? Form::backward_cmf : Form::cmf, {}, steps};
}

Shape closed_shape(bool backward, std::size_t first_end, std::size_t steps) {
  return {backward ? Form::backward_cml : Form::cml,
          first_end == 0 ? Boundary::origin_first : Boundary::destination_first, steps};
}

/// Reverses the chain of the `first`-th to the `last`-th states in the model's direction.
void reverse_chain(Ordered& model, std::size_t first, std::size_t last) {
  for (std::size_t i = first; i < last; ++i) {
    reverse_edge(model.network, model.shape.along(i), model.shape.along(i + 1));
  }
}

void put_first(Ordered& model, std::size_t end) {
  if (model.shape.first_end() == end) return;
  reverse_edge(model.network, model.shape.first_end(), end);
  model.shape = closed_shape(model.shape.is_backward(), end, model.shape.steps());
}

/// Turns time round and keeps the anchor, so that open becomes closed and closed open.
void turn_round(Ordered& model) {
  const Shape from = model.shape;
  const std::size_t last = from.steps() - 1;
  if (from.is_closed()) {
    put_first(model, from.anchor_end());
    reverse_chain(model, 0, last - 1);
    model.shape = open_shape(!from.is_backward(), from.steps());
  } else {
    reverse_chain(model, 1, last);
    model.shape = closed_shape(!from.is_backward(), from.along(0), from.steps());
  }
}

/// Brings the far end forward, to be the anchor. Needs a reciprocal sequence.
void close(Ordered& model) {
  const Shape from = model.shape;
  const std::size_t last = from.steps() - 1;
  for (std::size_t i = last - 1; i > 0; --i) {
    reverse_edge(model.network, from.along(i), from.along(last));
    if (i > 1) model.network[from.along(i)].parents.erase(from.along(0));
  }
  model.shape = closed_shape(from.is_backward(), from.along(0), from.steps());
}

/// Sends the far end back, leaving the near one as the anchor. Needs a reciprocal sequence.
void open(Ordered& model) {
  const Shape from = model.shape;
  const std::size_t last = from.steps() - 1;
  put_first(model, from.along(0));
  for (std::size_t i = 1; i < last; ++i) {
    reverse_edge(model.network, from.along(last), from.along(i));
    if (i > 1) model.network[from.along(last)].parents.erase(from.along(i - 1));
  }
  model.shape = open_shape(from.is_backward(), from.steps());
}

}  // namespace

Ordered ordered(const SequenceModel& model) {
  const Shape shape = check_sequence(model);
  if (model.form == Form::reciprocal) return from_reciprocal(model, shape);
  return {to_network(model, shape), shape};
}

void reorder(Ordered& model, const Shape& target) {
  const bool turn = model.shape.is_backward() != target.is_backward();
  if (turn && model.shape.is_markov() && !target.is_closed()) {
    reverse_chain(model, 0, target.steps() - 1);
  } else {
    if ((model.shape.is_closed() != target.is_closed()) != turn) {
      model.shape.is_closed() ? open(model) : close(model);
    }
    if (turn) turn_round(model);
    if (target.is_closed()) put_first(model, target.first_end());
  }
  model.shape = target;
}

}  // namespace twofilter::detail
