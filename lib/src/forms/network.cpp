#include "forms/network.hpp"

#include "model/covariance.hpp"
#include "model/slices.hpp"
#include "system/interruption.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

[[noreturn]] void refuse_digits(std::size_t step) {
  throw FormError("sequence", step,
                  "without data it grows so far, relative to its noise, that this form cannot hold "
                  "it in double precision; use fewer steps");
}

}  // namespace

void Conditional::add(std::size_t parent, const arma::mat& coefficient) {
  const auto [entry, is_new] = parents.try_emplace(parent, coefficient);
  if (!is_new) entry->second += coefficient;
}

arma::mat Conditional::on(std::size_t parent) const {
  const auto entry = parents.find(parent);
  return entry != parents.end() ? entry->second : arma::zeros(offset.n_elem, offset.n_elem);
}

Regression regress(const arma::mat& other, const arma::mat& spread, const arma::vec& sizes) {
  constexpr double rounding = 1e-13;
  const arma::uword n = spread.n_rows;
  const arma::vec scale = arma::vec(sizes).replace(0, 1);
  arma::mat rotation;
  arma::mat triangle;
  arma::uvec order;
  arma::qr(rotation, triangle, order, arma::mat((spread.each_col() / scale).t()), "vector");
  arma::uword rank = 0;
  while (rank < n && std::abs(triangle.at(rank, rank)) > rounding) ++rank;

  const arma::mat rotated = other * rotation;
  Regression result{arma::zeros(other.n_rows, n),
                    triangular(rotated.tail_cols(rotated.n_cols - rank)),
                    rank == n ? std::abs(triangle.at(n - 1, n - 1)) : 0};
  if (rank == 0) return result;
  const arma::mat solved = arma::solve(arma::trimatu(triangle.submat(0, 0, rank - 1, rank - 1)),
                                       rotated.head_cols(rank).t(), arma::solve_opts::fast);
  for (arma::uword i = 0; i < rank; ++i)
    result.gain.col(order[i]) = solved.row(i).t() / scale[order[i]];
  return result;
}

bool is_nonsingular(const arma::mat& factor) {
  return regress(factor, factor, deviations(factor)).least_pivot > 0;
}

void reverse_edge(Network& network, std::size_t parent, std::size_t child) {
  check_interruption();
  Conditional& a = network[parent];
  Conditional& b = network[child];
  const auto edge = b.parents.extract(parent);
  if (edge.empty()) return;
  const arma::mat& link = edge.mapped();

  // The child without its parent. With the parent's columns first, a remainder far below the
  // parent's own spread still comes out of products, not of differences.
  for (const auto& [step, coefficient] : a.parents) b.add(step, link * coefficient);
  b.offset += link * a.offset;
  const arma::mat spread = arma::join_rows(link * a.factor, b.factor);
  const arma::vec sizes =
      deviations(arma::join_rows(arma::abs(link) * arma::abs(a.factor), b.factor));
  if (!sizes.is_finite() || !b.offset.is_finite()) refuse_digits(child);

  // The parent given its child.
  const auto [gain, remainder, least_pivot] =
      regress(arma::join_rows(a.factor, arma::zeros(arma::size(b.factor))), spread, sizes);
  if (least_pivot < 1e-10 && is_nonsingular(b.factor)) refuse_digits(child);
  const arma::vec offset_rounding = arma::datum::eps * arma::abs(gain) * arma::abs(b.offset);
  if (arma::any(offset_rounding > 1e-5 * deviations(remainder)) && is_nonsingular(b.factor) &&
      is_nonsingular(a.factor)) {
    refuse_digits(parent);
  }
  for (const auto& [step, coefficient] : b.parents) a.add(step, -gain * coefficient);
  a.add(child, gain);
  a.offset -= gain * b.offset;
  a.factor = remainder;
  b.factor = triangular(spread);
}

Network to_network(const SequenceModel& model, const Shape& shape) {
  Network network(model.steps);
  const bool anchored = !model.anchor.values().is_empty() && !model.anchor.values().is_zero();
  for (std::size_t k = 0; k < model.steps; ++k) {
    check_interruption();
    Conditional& state = network[k];
    state.offset = model.offset.at(k, state_size(model));
    state.factor = k == 0 || model.noise.given().varies()
                       ? triangular_factor(model.noise, k, "sequence.noise")
                       : network[0].factor;
    if (const auto step = shape.neighbour(k)) state.add(*step, model.neighbour.at(k));
    if (const auto step = shape.anchor(k); step && anchored) state.add(*step, model.anchor.at(k));
  }
  return network;
}

SequenceModel to_sequence(const Network& network, const Shape& shape) {
  const arma::uword n = network[0].offset.n_elem;
  arma::cube neighbours(n, n, shape.steps(), arma::fill::zeros);
  arma::cube anchors(n, n, shape.is_markov() ? 0 : shape.steps(), arma::fill::zeros);
  arma::cube factors(n, n, shape.steps(), arma::fill::none);
  arma::mat offsets(n, shape.steps(), arma::fill::none);
  for (std::size_t k = 0; k < shape.steps(); ++k) {
    check_interruption();
    const auto neighbour = shape.neighbour(k);
    const auto anchor = shape.anchor(k);
    const double share = neighbour == anchor ? 0.5 : 1;  // the paper's two equal coefficients
    if (neighbour) set_slice(neighbours, k, share * network[k].on(*neighbour));
    if (anchor) set_slice(anchors, k, share * network[k].on(*anchor));
    set_slice(factors, k, network[k].factor);
    offsets.col(k) = network[k].offset;
  }
  return {shape.form(),
          shape.boundary(),
          shape.steps(),
          std::move(neighbours),
          shape.is_markov() ? Matrices() : Matrices(std::move(anchors)),
          Noise::from_factor(std::move(factors)),
          Vectors::per_step(std::move(offsets))};
}

arma::mat generate(const Network& network, const Shape& shape, const arma::mat& noise) {
  arma::mat path = noise;
  for (std::size_t i = 0; i < shape.steps(); ++i) {
    check_interruption();
    const std::size_t k = shape.generated(i);
    path.col(k) += network[k].offset;
    for (const auto& [step, coefficient] : network[k].parents) {
      path.col(k) += coefficient * path.col(step);
    }
    if (!path.col(k).is_finite()) throw MethodError("sequence", k, "the path overflows");
  }
  return path;
}

}  // namespace twofilter::detail
