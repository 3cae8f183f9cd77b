#include <doctest/doctest.h>

#include "support/dense.hpp"
#include "support/dense_forms.hpp"
#include "twofilter/errors.hpp"
#include "twofilter/waypoints.hpp"

namespace twofilter::test {
namespace {

bool holds(Kind kind, std::size_t steps, Form form) {
  if (form == Form::markov || form == Form::backward_markov)
    return kind == Kind::markov || steps == 2;
  if (kind == Kind::markov || kind == Kind::reciprocal || steps <= 3) return true;
  return kind == Kind::cml_only ? form == Form::cml || form == Form::backward_cmf
                                : form == Form::cmf || form == Form::backward_cml;
}

SequenceModel in_form(const SequenceModel& model, const Variant& variant) {
  return convert(model, variant.form, {.boundary = variant.boundary});
}

/// The matrix of the noise map, applied to each column.
arma::mat mapped(const SequenceModel& from, const SequenceModel& to, arma::mat noises) {
  return noises.each_col([&](arma::vec& noise) {
    noise = arma::vectorise(map_noise(from, to, arma::reshape(noise, 3, from.steps)));
  });
}

void check_pair(Random& random, const SequenceModel& from, const Variant& variant) {
  const SequenceModel to = in_form(from, variant);
  const DenseForm one(from);
  const DenseForm two(to);
  CHECK(relative_error(two.precision(), one.precision()) < 1e-10);
  CHECK(relative_error(two.mean(), one.mean()) < 1e-10);

  const arma::mat noise = random.normal(3, from.steps);
  const arma::mat other = map_noise(from, to, noise);
  const arma::vec path = arma::solve(one.t, one.offset + arma::vectorise(noise));
  CHECK(relative_error(arma::solve(two.t, two.offset + arma::vectorise(other)), path) < 1e-10);
  CHECK(relative_error(arma::vectorise(path_from_noise(to, other)), path) < 1e-10);
  CHECK(relative_error(map_noise(to, from, other), noise) < 1e-9);

  // With the map M = T2 inv(T1), Cov = M P1 M'. A few columns stand in for the long matrices.
  const arma::mat probes = random.normal(3 * from.steps, from.steps > 4 ? 2 : 3 * from.steps);
  const arma::mat pulled = arma::solve(one.t.t(), two.t.t() * probes);
  CHECK(relative_error(mapped(from, to, one.p * pulled), two.p * probes) < 1e-9);

  const DenseForm back(in_form(to, {from.form, from.boundary}));
  CHECK(relative_error(back.t, one.t) < 1e-9);
  CHECK(relative_error(back.p, one.p) < 1e-9);
  CHECK(relative_error(back.offset, one.offset) < 1e-9);
}

}  // namespace

TEST_CASE("every form converts to every other that holds the sequence, and to no other") {
  Random random(1);
  for (const std::size_t last : {1, 2, 3, 50}) {
    for (const Kind kind : {Kind::markov, Kind::reciprocal, Kind::cml_only, Kind::cmf_only}) {
      const SequenceModel original = random_sequence(random, kind, last + 1);
      for (const Variant& source : all_variants()) {
        if (!holds(kind, last + 1, source.form)) continue;
        const SequenceModel from = in_form(original, source);
        INFO("N ", last, ", kind ", static_cast<int>(kind), ", from ", name(source.form));
        const Classes classes = classify(from);
        CHECK(classes.markov == holds(kind, last + 1, Form::markov));
        CHECK(classes.reciprocal == holds(kind, last + 1, Form::reciprocal));
        CHECK(classes.cml == holds(kind, last + 1, Form::cml));
        CHECK(classes.cmf == holds(kind, last + 1, Form::cmf));
        for (const Variant& target : all_variants()) {
          INFO("to ", name(target.form));
          if (holds(kind, last + 1, target.form)) {
            check_pair(random, from, target);
          } else {
            CHECK_THROWS_WITH_AS(std::ignore = in_form(from, target),
                                 doctest::Contains("the condition"), FormError);
          }
        }
      }
    }
  }
}

TEST_CASE("a long constant-velocity track keeps its digits when it is turned round") {
  const double n = 100'000;
  const SequenceModel backward =
      convert(sequence_model(constant_velocity(1, 0.1), 100'001), Form::backward_markov);
  const auto prior = [](double t) {
    return arma::mat{{10 + 10 * t * t + 0.1 * t * t * t / 3, 10 * t + 0.1 * t * t / 2},
                     {10 * t + 0.1 * t * t / 2, 10 + 0.1 * t}};
  };
  arma::mat covariance = backward.noise.covariance(100'000);
  CHECK(arma::abs(covariance / prior(n) - 1).max() < 1e-9);
  double worst = 0;
  for (std::size_t k = 100'000; k-- > 1;) {
    const arma::mat transition = backward.neighbour.at(k);
    covariance = transition * covariance * transition.t() + backward.noise.covariance(k);
    worst = std::max(worst, arma::abs(covariance / prior(static_cast<double>(k)) - 1).max());
  }
  MESSAGE("worst relative error of the prior covariance: ", worst);
  CHECK(worst < 1e-9);
}

TEST_CASE("singular noise converts where no inverse of it is needed") {
  Model model = constant_velocity();
  model.transition.noise = Noise::from_factor(arma::vec{0.5, 1});
  model.prior.covariance.zeros();
  const SequenceModel markov = sequence_model(model, 6);
  const arma::mat joint = DenseGaussian(model, 6).joint_covariance();
  for (const Variant& variant : all_variants()) {
    if (variant.form == Form::reciprocal) {
      CHECK_THROWS_WITH_AS(std::ignore = in_form(markov, variant), doctest::Contains("singular"),
                           FormError);
      continue;
    }
    const DenseForm dense(in_form(markov, variant));
    CHECK(relative_error(arma::solve(dense.t, arma::solve(dense.t, dense.p).t()), joint) < 1e-11);
  }
}

TEST_CASE("a form that doubles cannot hold is refused") {
  CHECK_THROWS_WITH_AS(
      std::ignore = convert(sequence_model(constant_velocity(), 30'000), Form::reciprocal),
      doctest::Contains("rounding"), FormError);
  Model unstable = constant_velocity();
  unstable.transition.matrix = {{1.25, 1}, {0.1, 0.5}};
  for (const Form form : {Form::backward_markov, Form::cml}) {
    CHECK_THROWS_AS(std::ignore = convert(sequence_model(unstable, 400), form), FormError);
  }
}

TEST_CASE("a malformed sequence model is refused") {
  SequenceModel model{.form = Form::cml, .steps = 3, .neighbour = {{0.5}}, .noise = {{1.0}}};
  CHECK(classify(model).reason.empty());
  model.neighbour = arma::cube(1, 1, 3, arma::fill::ones);
  CHECK_THROWS_WITH(std::ignore = classify(model),
                    "sequence.neighbour at step 0: must be zero: the form cml has no such term");
  model.boundary = Boundary::cyclic;
  CHECK_THROWS_WITH(std::ignore = classify(model),
                    "sequence.boundary: the form cml has no boundary cyclic");
  model.form = Form::reciprocal;
  CHECK_THROWS_WITH(std::ignore = classify(model), doctest::Contains("positive definite"));
}

TEST_CASE("samples of every form have the sequence's mean and covariance") {
  Random random(2);
  const SequenceModel markov = random_sequence(random, Kind::markov, 3);
  const DenseForm dense(markov);
  const arma::mat whiten = arma::chol(arma::symmatl(dense.precision()));
  for (const Variant& variant : all_variants()) {
    const SequenceModel model = in_form(markov, variant);
    arma::mat white(9, 1000);
    for (arma::uword i = 0; i < white.n_cols; ++i) {
      white.col(i) = whiten * (arma::vectorise(sample(model, i)) - dense.mean());
    }
    CHECK(arma::abs(arma::mean(white, 1)).max() < 0.15);  // 4.7 standard errors
    CHECK(arma::abs(arma::cov(white.t()) - arma::eye(9, 9)).max() < 0.2);
  }
}

TEST_CASE("Markov members of one reciprocal class share it, and differ by their last noise") {
  Random random(3);
  const SequenceModel markov = random_sequence(random, Kind::markov, 7);
  const SequenceModel reciprocal = convert(markov, Form::reciprocal);
  const Prior origin{random.normal(3, 1), random.definite(3)};
  const SequenceModel same =
      markov_member(reciprocal, {origin, markov.noise.covariance(6), markov.offset.at(6, 3)});
  const SequenceModel other = markov_member(reciprocal, {origin, markov.noise.covariance(6) / 2});
  CHECK(relative_error(same.neighbour.at(1), markov.neighbour.at(1)) < 1e-10);
  CHECK(share_markov_model(markov, same));
  CHECK(share_reciprocal_model(markov, other));
  CHECK_FALSE(share_markov_model(markov, other));
  CHECK_FALSE(share_reciprocal_model(markov, random_sequence(random, Kind::markov, 7)));
  // MfR_1 and MfR_2: the inner rows of the two precisions agree.
  CHECK(relative_error(DenseForm(other).precision().rows(3, 17),
                       DenseForm(markov).precision().rows(3, 17)) < 1e-10);
  CHECK_THROWS_AS(std::ignore = markov_member(reciprocal, {origin, 1e6 * arma::eye(3, 3)}),
                  FormError);
}

TEST_CASE("a destination keeps the motion's reciprocal model, and must be within reach") {
  Model model = constant_velocity();
  Waypoint end{9, {30, 0}, arma::eye(2, 2)};
  const SequenceModel bridge = with_destination(model, end);
  CHECK(share_reciprocal_model(bridge, sequence_model(model, 10)));
  CHECK(classify(bridge).reciprocal);
  CHECK_FALSE(classify(bridge).markov);
  end.covariance.zeros();
  CHECK(classify(with_destination(model, end)).markov);
  end.origin_covariance = arma::eye(2, 2);
  CHECK_THROWS_WITH(std::ignore = with_destination(model, end), doctest::Contains("too large"));
  end.origin_covariance.reset();
  model.transition.noise = {{1, 0}, {0, 0}};
  CHECK_THROWS_WITH(std::ignore = with_destination(model, end),
                    doctest::Contains("cannot be reached"));
}

}  // namespace twofilter::test
