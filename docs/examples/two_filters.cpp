// The parts of the smoother, on a delay line: its transition is nilpotent and its noise has rank 1.
#include <twofilter/twofilter.hpp>

int main() try {
  const twofilter::Model model{
      .prior = {.mean = arma::zeros(3), .covariance = arma::eye(3, 3)},
      .transition = {.matrix = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}},
                     .noise = twofilter::Noise::from_factor(arma::vec{1, 0, 0})},
      .measurement = {.matrix = {{1, 0.5, 0.25}}, .noise = {{0.1}}}};

  // One path, made from its last state to its first.
  const twofilter::BackwardModel reversed(model, 6);
  const arma::mat noise(3, 6, arma::fill::randn);
  const arma::mat path = reversed.path(reversed.to_backward(noise));
  const arma::mat measurements = model.measurement.matrix.at(0) * path;

  const auto forward = twofilter::forward_filter(model, measurements);
  const auto backward = twofilter::backward_filter(model, measurements);
  const auto fused = twofilter::fuse(forward, backward);
  path.print("truth");
  fused.mean.print("fused");
  fused.cross_covariance.slice(2).print("Cov(forward error, backward error) at step 2");
  return arma::approx_equal(fused.mean, twofilter::smooth(model, measurements).mean, "absdiff",
                            1e-9)
             ? 0
             : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
