// Learns both noises of a level, and checks that the gradient vanishes there.
#include <iostream>
#include <twofilter/twofilter.hpp>

int main() {
  arma::arma_rng::set_seed(1);
  const arma::mat sales = arma::cumsum(arma::randn(1, 500), 1) + 3 * arma::randn(1, 500);

  // Nothing is known of the level, and a noise that is left out is unknown.
  const twofilter::Model level{{{0.0}, arma::zeros(1, 1), {true}}, {{{1.0}}}, {{{1.0}}}};
  const auto learnt = twofilter::learn(level, {}, {&sales, 1});
  for (std::size_t i = 0; i < learnt.names.size(); ++i) {
    std::cout << learnt.names[i] << " = " << learnt.parameters[i] << " +/- "
              << learnt.standard_errors[i] << '\n';
  }

  const twofilter::Gradient slope = twofilter::gradient(learnt.model, sales);
  return learnt.converged && std::abs(slope.transition.noise[0]) < 1e-3 ? 0 : 1;
}
