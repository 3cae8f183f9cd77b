// Puts an estimator of our own, a moving average, beside the built-in ones.
#include <twofilter/evaluate.hpp>

int main() try {
  const twofilter::Model walk{.prior = {.mean = {0.0}, .covariance = arma::eye(1, 1)},
                              .transition = {.matrix = {{1.0}}, .noise = {{0.1}}},
                              .measurement = {.matrix = {{1.0}}, .noise = {{1.0}}}};
  const auto moving_average = [](const arma::vec& /*times*/, const arma::mat& measurements) {
    const arma::mat window = arma::ones(1, 7);
    return twofilter::Estimates{arma::conv2(measurements, window, "same") /
                                arma::conv2(arma::ones(arma::size(measurements)), window, "same")};
  };

  const auto result =
      twofilter::evaluate({.steps = 50, .truth = twofilter::RoutedModel{walk}},
                          {.runs = 500, .estimators = {{"average", moving_average}}});
  for (const twofilter::Metrics& each : result.estimators)
    std::cout << each.name << ": " << each.rmse() << '\n';
  return result["two-filter"].rmse() < result["average"].rmse() ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
