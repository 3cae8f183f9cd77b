// A host may make floating-point exceptions fatal.
#include <doctest/doctest.h>

#include <cfenv>

#include "model/draws.hpp"
#include "twofilter/evaluate.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {
namespace {

#ifdef __GLIBC__
TEST_CASE("clean input raises no trap, and the host's traps and flags stay as they were") {
  constexpr int fatal = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW;
  const arma::vec times = arma::regspace(0, 299);
  arma::mat values = arma::reshape(detail::Draws(1).normal(600), 2, 300) + 100;
  values(1, 7) = arma::datum::nan;
  const Sensor position{{Quantity::x, Quantity::y}, {1, 1}};
  const TimedModel open{Motion::constant_velocity(2, 1), {position}};
  const TimedModel switching{
      Motion::switching({{"a", open.motion, 9}, {"b", Motion::estimated_turn(2, 1, 1e-3), 9}}),
      {position}};
  const Model walk{{{0, 0}, arma::eye(2, 2), {true, false}},
                   {arma::eye(2, 2), arma::eye(2, 2)},
                   {arma::eye(2, 2), arma::eye(2, 2)}};
  TimedModel known = open;
  known.prior = Prior{arma::zeros(4), arma::eye(4, 4)};

  std::feclearexcept(FE_ALL_EXCEPT);
  feenableexcept(fatal);
  const Smoothed plain = smooth(open, times, values, {.filters = true, .threads = 2});
  std::ignore = smooth(switching, times, values);
  std::ignore = smooth(walk, values, {.innovations = true, .disturbances = true, .robust = true});
  std::ignore = learn(walk, {.transition = {.noise = Unknown::diagonal}}, {&values, 1});
  std::ignore = smooth_tracks({{times, values}, {times, values}}, {.threads = 2});
  std::ignore = evaluate({.steps = 20, .truth = known}, {.runs = 3});
  FixedLagSmoother stream(open, Lag::steps(3));
  FixedLagStepSmoother steps(walk, 3);
  FixedLagTrackSmoother fixes(2, {.process_noise = 1, .measurement_noise = 1}, Lag::steps(3));
  for (arma::uword k = 0; k < 20; ++k) {
    stream.push(times[k], values.col(k));
    steps.push(values.col(k));
    fixes.push(times[k], values.col(k));
    std::ignore =
        FixedLagSmoother::restore(open, stream.save()).gate(times[k], 0).score(values.col(k));
  }
  const int raised = std::fetestexcept(fatal);
  const int enabled = fedisableexcept(fatal);

  CHECK(enabled == fatal);
  CHECK(raised == 0);
  CHECK(arma::approx_equal(plain.mean, smooth(open, times, values, {.filters = true}).mean,
                           "absdiff", 0));
}
#endif

}  // namespace
}  // namespace twofilter::test
