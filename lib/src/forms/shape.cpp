#include "forms/shape.hpp"

#include <array>

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "twofilter/errors.hpp"

namespace twofilter {

std::string_view name(Form form) {
  constexpr std::array names{"markov", "backward-markov", "cml",       "backward-cml",
                             "cmf",    "backward-cmf",    "reciprocal"};
  return names.at(static_cast<std::size_t>(form));
}

std::string_view name(Boundary boundary) {
  constexpr std::array names{"origin-first", "destination-first", "cyclic"};
  return names.at(static_cast<std::size_t>(boundary));
}

namespace detail {
namespace {

std::optional<Boundary> default_boundary(Form form) {
  if (form == Form::cml) return Boundary::origin_first;
  if (form == Form::backward_cml) return Boundary::destination_first;
  if (form == Form::reciprocal) return Boundary::cyclic;
  return {};
}

template <class Used>
void check_unused(const Matrices& matrices, const char* field, Form form, Used used) {
  for (std::size_t k = 0; matrices.varies() && k < matrices.values().n_slices; ++k) {
    if (used(k) || matrices.at(k).is_zero()) continue;
    throw ModelError(field, k, text("must be zero: the form ", name(form), " has no such term"));
  }
}

}  // namespace

Shape::Shape(Form form, std::optional<Boundary> boundary, std::size_t steps)
    : form_(form), boundary_(boundary ? boundary : default_boundary(form)), last_(steps - 1) {
  if (boundary &&
      (!default_boundary(form) || (boundary == Boundary::cyclic && form != Form::reciprocal))) {
    throw ModelError("sequence.boundary", {},
                     text("the form ", name(form), " has no boundary ", name(*boundary)));
  }
  const std::size_t least = is_markov() ? 1 : 2;
  if (steps < least) {
    throw ModelError("steps", {},
                     text("is ", steps, ", but the form ", name(form), " needs ", least));
  }
}

bool Shape::is_markov() const { return form_ == Form::markov || form_ == Form::backward_markov; }

bool Shape::is_backward() const {
  return form_ == Form::backward_markov || form_ == Form::backward_cml ||
         form_ == Form::backward_cmf;
}

std::size_t Shape::first_end() const {
  if (!is_closed()) return along(0);
  return boundary_ == Boundary::destination_first ? last_ : 0;
}

std::size_t Shape::generated(std::size_t i) const {
  if (!is_closed()) return along(i);
  if (i < 2) return i == 0 ? first_end() : second_end();
  return along(i - 1);
}

std::optional<std::size_t> Shape::neighbour(std::size_t k) const {
  if (form_ == Form::reciprocal) {
    if (k < last_) return k + 1;
    return boundary_ == Boundary::cyclic ? std::optional<std::size_t>(0) : std::nullopt;
  }
  if (k == along(0) || (is_closed() && k == along(last_))) return {};
  return is_backward() ? k + 1 : k - 1;
}

std::optional<std::size_t> Shape::anchor(std::size_t k) const {
  if (is_markov() || boundary_ == Boundary::cyclic || k == first_end()) return {};
  if (is_closed() && k == second_end()) return first_end();
  if (form_ == Form::reciprocal) return {};
  return anchor_end();
}

Shape check_sequence(const SequenceModel& model) {
  const Shape shape(model.form, model.boundary, model.steps);
  const std::size_t n = state_size(model);
  if (n == 0) throw ModelError("sequence.noise", {}, "is missing");
  check_state_count("sequence.noise", n);
  const Extent extent{n, n, model.steps};
  check_noise(model.noise, "sequence.noise", extent);
  check_matrices(model.neighbour, "sequence.neighbour", extent);
  check_vectors(model.offset, "sequence.offset", extent);
  if (!model.anchor.values().is_empty()) check_matrices(model.anchor, "sequence.anchor", extent);
  if (shape.is_markov() && !model.anchor.values().is_zero() && !model.anchor.values().is_empty()) {
    throw ModelError("sequence.anchor", {}, "must be left out: a Markov form has none");
  }
  check_unused(model.neighbour, "sequence.neighbour", model.form,
               [&](std::size_t k) { return shape.neighbour(k).has_value(); });
  check_unused(model.anchor, "sequence.anchor", model.form,
               [&](std::size_t k) { return shape.anchor(k).has_value(); });
  return shape;
}

arma::mat anchor_at(const SequenceModel& model, std::size_t k) {
  if (!model.anchor.values().is_empty()) return model.anchor.at(k);
  return arma::zeros(state_size(model), state_size(model));
}

}  // namespace detail
}  // namespace twofilter
