#include "forms/precision.hpp"

#include "checks/text.hpp"
#include "model/covariance.hpp"
#include "system/interruption.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

/// The law of one end given those that `shape` generates before it, from a Dirichlet condition.
Conditional given_end(const SequenceModel& model, const Shape& shape, std::size_t k) {
  Conditional end{{},
                  model.offset.at(k, state_size(model)),
                  triangular_factor(model.noise, k, "sequence.noise")};
  if (const auto other = shape.anchor(k)) end.add(*other, anchor_at(model, k));
  return end;
}

/// A precision is a sum of large terms, so rounding it changes the law of a long sequence.
void check_survives_rounding(const SequenceModel& reciprocal, const Shape& shape, Ordered exact) {
  constexpr double acceptable = 1e-4;
  std::optional<Ordered> rounded;
  try {
    rounded = from_reciprocal(reciprocal, shape);
  } catch (const ModelError&) {  // no longer even positive definite
  }
  const std::size_t last = shape.steps() - 1;
  if (rounded) {
    try {
      reorder(exact, rounded->shape);
    } catch (const FormError&) {
      return;  // an unstable sequence, which only its precision can describe
    }
  }
  for (const std::size_t k : {std::size_t{0}, std::size_t{1}, last}) {
    const Conditional& wanted = exact.network[k];
    const arma::vec allowed = acceptable * deviations(wanted.factor);
    if (rounded &&
        arma::all(arma::abs(deviations(rounded->network[k].factor) - deviations(wanted.factor)) <=
                  allowed) &&
        arma::all(arma::abs(rounded->network[k].offset - wanted.offset) <=
                  allowed + 1e-12 * arma::abs(wanted.offset))) {
      continue;
    }
    throw FormError("sequence", {},
                    text("over ", shape.steps(), " steps, rounding the reciprocal form to doubles ",
                         "would move its law by more than 1e-4 deviations; the form cml keeps it"));
  }
}

}  // namespace

Whitened whitened(const Network& network, std::size_t step) {
  const Conditional& state = network[step];
  if (!is_nonsingular(state.factor)) {
    throw FormError("sequence", step,
                    "the noise of this state is singular, and the reciprocal form and the "
                    "conditions for a class need its inverse");
  }
  const arma::mat inverse = arma::solve(
      arma::trimatl(state.factor), arma::eye(arma::size(state.factor)), arma::solve_opts::fast);
  Whitened row{{{step, inverse}}, inverse * state.offset};
  for (const auto& [parent, coefficient] : state.parents)
    row.terms[parent] = -inverse * coefficient;
  return row;
}

std::optional<Conditional> eliminated(const arma::mat& precision,
                                      const std::map<std::size_t, arma::mat>& couplings,
                                      const arma::vec& information) {
  arma::mat root;
  if (!precision.is_finite() || !arma::chol(root, arma::symmatl(precision))) return {};
  const arma::mat factor =
      arma::solve(arma::trimatu(root), arma::eye(arma::size(root)), arma::solve_opts::fast);
  const auto solved = [&](const arma::mat& right) -> arma::mat {
    return factor * arma::mat(factor.t() * right);
  };
  Conditional state{{}, solved(information), triangular(factor)};
  for (const auto& [step, coupling] : couplings) state.add(step, solved(coupling));
  return state;
}

// Block Cholesky, from step N - 1 down to 1 and then the ends.
Ordered from_reciprocal(const SequenceModel& model, const Shape& shape) {
  const std::size_t n = state_size(model);
  const std::size_t last = model.steps - 1;
  const bool cyclic = shape.boundary() == Boundary::cyclic;
  Ordered result{Network(model.steps),
                 {Form::cml, cyclic ? Boundary::origin_first : shape.boundary(), model.steps}};
  const auto eliminate = [&](std::size_t k, const arma::mat& precision,
                             const std::map<std::size_t, arma::mat>& couplings,
                             const arma::vec& information) -> const Conditional& {
    std::optional<Conditional> state = eliminated(precision, couplings, information);
    if (!state) {
      throw ModelError("sequence.noise", k,
                       "with its neighbours, does not make a positive definite precision");
    }
    return result.network[k] = *std::move(state);
  };

  // What is left of the equations of steps k and N, and the coupling of the first to the second.
  arma::mat precision = model.noise.covariance(last - 1);
  arma::vec information = model.offset.at(last - 1, n);
  arma::mat to_end = model.neighbour.at(last - 1);
  arma::mat end_precision = model.noise.covariance(last);
  arma::vec end_information = model.offset.at(last, n);
  for (std::size_t k = last - 1; k > 0; --k) {
    check_interruption();
    const arma::mat before = model.neighbour.at(k - 1);
    const Conditional& state =
        eliminate(k, precision, {{k - 1, before.t()}, {last, to_end}}, information);
    end_precision -= to_end.t() * state.on(last);
    end_information += to_end.t() * state.offset;
    precision = model.noise.covariance(k - 1) - before * state.on(k - 1);
    information = model.offset.at(k - 1, n) + before * state.offset;
    to_end = before * state.on(last);
  }

  if (cyclic) {
    to_end += model.neighbour.at(last).t();
    const Conditional& end = eliminate(last, end_precision, {{0, to_end.t()}}, end_information);
    eliminate(0, precision - to_end * end.on(0), {}, information + to_end * end.offset);
  } else {
    for (const std::size_t k : {std::size_t{0}, last})
      result.network[k] = given_end(model, shape, k);
  }
  return result;
}

SequenceModel to_reciprocal(Ordered model, const Shape& target) {
  const bool cyclic = target.boundary() == Boundary::cyclic;
  const std::size_t last = target.steps() - 1;
  if (!cyclic) reorder(model, {Form::cml, target.boundary(), target.steps()});
  const arma::uword n = model.network[0].offset.n_elem;
  std::vector<arma::mat> diagonal(last + 1, arma::zeros(n, n));
  std::vector<arma::mat> neighbours = diagonal;
  std::vector<arma::mat> anchors = diagonal;
  arma::mat offsets(n, last + 1, arma::fill::zeros);
  const auto is_end = [&](std::size_t k) { return !cyclic && (k == 0 || k == last); };

  for (std::size_t k = 0; k <= last; ++k) {
    check_interruption();
    if (is_end(k)) continue;
    const auto [terms, value] = whitened(model.network, k);
    for (const auto& [i, left] : terms) {
      diagonal[i] += left.t() * left;
      offsets.col(i) += left.t() * value;
      const std::optional<std::size_t> j = target.neighbour(i);
      const bool counted = last == 1 && i == 1;  // with two steps, one coupling goes both ways
      if (j && terms.contains(*j) && !counted) neighbours[i] -= left.t() * terms.at(*j);
    }
  }
  for (const std::size_t k : {std::size_t{0}, last}) {
    if (!is_end(k)) continue;
    const Conditional& end = model.network[k];
    diagonal[k] = end.factor * end.factor.t();
    offsets.col(k) = end.offset;
    anchors[k] = end.on(last - k);
  }
  SequenceModel result{Form::reciprocal,
                       target.boundary(),
                       target.steps(),
                       neighbours,
                       cyclic ? Matrices() : Matrices(anchors),
                       diagonal,
                       Vectors::per_step(std::move(offsets))};
  check_survives_rounding(result, target, std::move(model));
  return result;
}

}  // namespace twofilter::detail
