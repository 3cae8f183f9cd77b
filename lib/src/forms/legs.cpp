#include "forms/legs.hpp"

#include "model/groups.hpp"
#include "model/step_factors.hpp"
#include "small/armadillo.hpp"
#include "system/interruption.hpp"

namespace twofilter::detail {
namespace {

template <class N>
Conditional as_conditional(const Passage<N>& passage, std::size_t parent) {
  return {{{parent, small::to_arma(passage.matrix)}},
          small::to_arma(passage.offset).t(),
          small::to_arma(passage.factor)};
}

template <class N>
void assign(Passage<N>& to, const Conditional& law, std::size_t parent) {
  const N n = to.factor.rows();
  to = {block<small::Square<double, N>>(small::from_arma(law.on(parent)), 0, 0, n, n),
        block<small::Lower<double, N>>(small::from_arma(law.factor), 0, 0, n, n),
        block<small::Row<double, N>>(small::from_arma(law.offset.t()), 0, 0, small::One(), n)};
}

/// Whether few digits have cancelled, in the gain, the noise that is left and the offset.
template <class N>
bool is_accurate(const Bridge<N>& bridge, const Passage<N>& step) {
  constexpr double least_share = 1e-3;
  constexpr double vast_offset = 1e10;  // deviations
  for (int i = 0; i < step.factor.rows(); ++i) {
    const double left = row_square(bridge.given_end.factor, i);
    double offset = 0;
    for (int j = 0; j < step.factor.rows(); ++j)
      offset += std::abs(bridge.gain(i, j) * bridge.whole.offset(0, j));
    if (!(left >= least_share * least_share * row_square(step.factor, i) &&
          offset * offset <= vast_offset * vast_offset * left))
      return false;
  }
  return bridge.reaches_all(least_share);
}

/// By (30), which takes any rank. The step leads into step k.
template <class N>
void work_out_again(Bridge<N>& bridge, const Passage<N>& step, const Passage<N>& later,
                    std::size_t k) {
  Network network{{}, as_conditional(step, 0), as_conditional(later, 1)};
  try {
    reverse_edge(network, 1, 2);
  } catch (const FormError& error) {
    throw FormError(error.field(), k, error.cause());
  }
  assign(bridge.given_end, network[1], 0);
  assign(bridge.whole, network[2], 0);
  const N n = step.factor.rows();
  bridge.gain = block<small::Square<double, N>>(small::from_arma(network[1].on(2)), 0, 0, n, n);
}

}  // namespace

Legs::Legs(const Model& model, const Pattern& pattern) : model_(model) {
  const arma::uword n = model.prior.mean.n_elem;
  Groups groups(n);
  groups.join(pattern.matrix + pattern.noise, 0, 0);
  arma::uvec names(n);
  for (arma::uword i = 0; i < n; ++i) names[i] = groups.find(i);
  for (arma::uword i = 0; i < n; ++i) {
    if (names[i] == i) blocks_.emplace_back(arma::find(names == i));
  }
}

template <class Use>
void Legs::for_each_block(std::size_t first, std::size_t last, Use use) const {
  const Equation& transition = model_.transition;
  const arma::uword all = model_.prior.mean.n_elem;
  const auto use_block = [&]<class N>(N n, const arma::uvec& states) {
    StepFactors factors(transition.noise, states);
    use(states, [&](std::size_t k) {
      if (!small::is_fixed<N> || k % 256 == 0) check_interruption();
      Passage<N> step{{n, n}, factors.at(n, k), {small::One(), n}};
      const double* matrix = entries_of(transition.matrix, k);
      for_each_entry(step.matrix, [&](int i, int j) {
        step.matrix(i, j) = matrix[states[i] + states[j] * all];
      });
      for (int i = 0; i < n; ++i) step.offset(0, i) = entry_of(transition.offset, states[i], k);
      return step;
    });
  };
  try {
    for (const arma::uvec& states : blocks_)
      small::with_size_among<2, 3>(static_cast<int>(states.n_elem),
                                   [&](auto n) { use_block(n, states); });
  } catch (const ModelError&) {
    std::ignore = transitions(model_, first, last);  // names the first step that is at fault
    throw;
  }
}

Conditional Legs::add_bridge(std::size_t first, std::size_t last, AnchoredBuilder& to) const {
  const arma::uword n = model_.prior.mean.n_elem;
  Conditional end{{{0, arma::zeros(n, n)}}, arma::zeros(n), arma::zeros(n, n)};
  for_each_block(first, last, [&](const arma::uvec& states, auto step_out_of) {
    auto later = step_out_of(last - 1);
    for (std::size_t k = last - 1; k > first; --k) {
      const auto step = step_out_of(k - 1);
      Bridge bridge(step, later);
      if (!is_accurate(bridge, step)) work_out_again(bridge, step, later, k);
      to.move(k, states, bridge.given_end, bridge.gain);
      later = std::move(bridge.whole);
    }
    const Conditional own = as_conditional(later, 0);
    end.parents.at(0)(states, states) = own.on(0);
    end.offset(states) = own.offset;
    end.factor(states, states) = own.factor;
  });
  return end;
}

void Legs::add_free(std::size_t first, std::size_t last, AnchoredBuilder& to) const {
  for_each_block(first, last, [&](const arma::uvec& states, auto step_out_of) {
    for (std::size_t k = first; k < last; ++k) {
      const auto step = step_out_of(k);
      to.move(k + 1, states, step, step.matrix * 0.0);
    }
  });
}

}  // namespace twofilter::detail
