#include "twofilter/backward_model.hpp"

#include <doctest/doctest.h>

#include "support/dense.hpp"
#include "support/models.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::test {
namespace {

/// The forward model, run as written.
arma::mat forward_path(const Model& model, const BackwardModel& backward, const arma::mat& noise) {
  arma::mat path(arma::size(noise));
  path.col(0) = model.prior.mean + backward.factor().slice(0) * noise.col(0);
  for (arma::uword k = 0; k + 1 < path.n_cols; ++k) {
    const arma::mat& factor = backward.forward_noise_factor().slice(k);
    REQUIRE(arma::norm(factor * factor.t() - model.transition.noise.covariance(k)) < 1e-12);
    path.col(k + 1) = model.transition.matrix.at(k) * path.col(k) +
                      model.transition.offset.at(k, path.n_rows) + factor * noise.col(k + 1);
  }
  return path;
}

std::vector<Model> awkward_models(Random& random, arma::uword n) {
  const arma::mat singular = random.normal(n, n - 1) * random.normal(n - 1, n);
  arma::mat nilpotent(n, n, arma::fill::zeros);
  nilpotent.diag(-1).ones();
  std::vector<Model> models;
  for (const arma::mat& transition : {arma::mat(singular / arma::norm(singular)), nilpotent,
                                      arma::mat(n, n, arma::fill::zeros)}) {
    for (const arma::uword noise_rank : {arma::uword{0}, arma::uword{1}, n}) {
      for (const arma::uword prior_rank : {arma::uword{0}, arma::uword{2}, n}) {
        models.push_back({{random.normal(n, 1), random.covariance(n, prior_rank)},
                          {transition, random.covariance(n, noise_rank), random.normal(n, 1)}});
      }
    }
  }
  return models;
}

}  // namespace

TEST_CASE("the backward model retraces the forward path for singular, nilpotent and zero F") {
  Random random(1);
  for (const arma::uword n : {3, 14}) {  // 14 goes through LAPACK
    for (const Model& model : awkward_models(random, n)) {
      const BackwardModel backward(model, 40);
      const arma::mat noise = random.normal(n, 40);
      const arma::mat mapped = backward.to_backward(noise);
      CHECK(relative_error(backward.path(mapped), forward_path(model, backward, noise)) < 1e-10);
      CHECK(relative_error(backward.to_forward(mapped), noise) < 1e-12);
    }
  }
}

TEST_CASE("the mapped noise is white") {
  Random random(2);
  const arma::uword size = 3 * 6;
  for (const Model& model : awkward_models(random, 3)) {
    const BackwardModel backward(model, 6);
    arma::mat map = arma::eye(size, size);
    map.each_col([&](arma::vec& unit) {
      unit = arma::vectorise(backward.to_backward(arma::reshape(unit, 3, 6)));
    });
    CHECK(relative_error(map * map.t(), arma::eye(size, size)) < 1e-13);
  }
}

TEST_CASE("parameters and noise equal the paper's MfbP_1 to 5 and Mfb_1 to 3") {
  Random random(3);
  const arma::uword n = 3;
  const arma::uword last = 7;
  for (const arma::uword rank : {0, 2, 3}) {
    const Model model = generic_model(random, n, 1, last + 1, rank);
    const BackwardModel backward(model, last + 1);
    const arma::mat white = random.normal(n, last + 1);
    const arma::mat mapped = backward.to_backward(white);
    const auto precision = [&](arma::uword k) -> arma::mat {  // inv(M_k)
      return arma::inv(k == 0 ? model.prior.covariance : model.transition.noise.covariance(k - 1));
    };
    const auto noise = [&](arma::uword k) -> arma::vec {  // e^M_k
      return (k == 0 ? backward.factor().slice(0) : backward.forward_noise_factor().slice(k - 1)) *
             white.col(k);
    };

    arma::mat carried_precision(n, n, arma::fill::zeros);
    arma::vec carried_noise(n, arma::fill::zeros);
    for (arma::uword k = 0; k <= last; ++k) {
      arma::mat information = precision(k) - carried_precision;      // MfbP_1, 3, 5
      arma::vec weighted = carried_noise + precision(k) * noise(k);  // Mfb_1, 2, 3
      arma::mat ours = backward.factor().slice(k);
      if (k < last) {
        const arma::mat coupling = model.transition.matrix.at(k).t() * precision(k + 1);
        information += coupling * model.transition.matrix.at(k);
        weighted -= coupling * noise(k + 1);
        const arma::mat transition = arma::solve(information, coupling);  // MfbP_2, 4
        carried_precision = transition.t() * information * transition;
        carried_noise = transition.t() * weighted;
        CHECK(arma::norm(ours * backward.transition().slice(k) *
                             arma::inv(backward.factor().slice(k + 1)) -
                         transition) < 1e-11);
        ours *= backward.noise_factor().slice(k);
      }
      CHECK(relative_error(ours * ours.t(), arma::inv(information)) < 1e-11);
      CHECK(relative_error(ours * mapped.col(k), arma::solve(information, weighted)) < 1e-11);
    }
  }
}

TEST_CASE("a backward model says why it cannot be made") {
  Model model = constant_velocity();
  CHECK_THROWS_AS(BackwardModel(model, 0), ModelError);
  CHECK_THROWS_WITH(std::ignore = BackwardModel(model, 4).to_backward(arma::zeros(2, 3)),
                    "noise: is 2 x 3, but must be 2 x 4");
  model.transition.matrix = 10 * arma::eye(2, 2);
  CHECK_THROWS_AS(BackwardModel(model, 400), MethodError);
  model.prior.diffuse = {true, false};
  CHECK_THROWS_WITH(BackwardModel(model, 4),
                    "prior.diffuse: a backward model needs a proper prior");
}

}  // namespace twofilter::test
