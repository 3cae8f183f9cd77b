// Smooths five positions, one of them missing.
#include <twofilter/twofilter.hpp>

int main() try {
  const twofilter::Model model{
      .prior = {.mean = {0, 0}, .covariance = 100 * arma::eye(2, 2)},
      .transition = {.matrix = {{1, 1}, {0, 1}}, .noise = {{0.25, 0.5}, {0.5, 1}}},
      .measurement = {.matrix = {{1, 0}}, .noise = {{4.0}}}};
  const arma::mat positions{{0.3, 1.1, arma::datum::nan, 2.7, 4.2}};

  const auto result = twofilter::smooth(model, positions);
  result.mean.print("position and velocity");
  result.covariance.slice(2).print("their covariance at step 2");
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
