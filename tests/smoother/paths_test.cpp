// Whatever a target does and however it is seen, smoothing with no model does no harm.
#include <doctest/doctest.h>

#include <functional>

#include "recordings.hpp"

namespace twofilter::test {
namespace {

enum class Habit : std::uint8_t { resting, commuting, foraging, circling, driving };

/// Straight from one place to the next. `next` gives the time that a leg takes, and its end.
Places by_legs(const arma::vec& times, const std::function<std::pair<double, Place>(Place)>& next) {
  Places places(times.n_elem);
  double start = 0;
  Place from;
  auto [duration, to] = next(from);
  for (arma::uword k = 0; k < times.n_elem; ++k) {
    while (times[k] > start + duration) {
      start += duration;
      from = to;
      std::tie(duration, to) = next(from);
    }
    places[k] = from + (to - from) * ((times[k] - start) / duration);
  }
  return places;
}

/// Trips at this speed, each to the place that `goal` gives, with stays of about so long between.
Places trips(Random& random, const arma::vec& times, double speed, double stay,
             const std::function<Place(Place)>& goal) {
  bool moves = false;
  return by_legs(times, [&](Place from) {
    moves = !moves;
    const Place to = moves ? goal(from) : from;
    return std::pair{moves ? 1 + std::abs(to - from) / speed : stay * random.uniform(0.2, 1.8), to};
  });
}

/// Along streets, with corners and stops that take 8 seconds each.
Places street_drive(Random& random, const arma::vec& times) {
  constexpr double step = 0.25;
  Place velocity;
  Place wanted;
  Place change;
  Place heading = 1;
  int left = 0;
  int changing = 0;
  return by_legs(times, [&](Place from) {
    if (left-- == 0) {
      left = static_cast<int>(random.uniform(10, 60) / step);
      heading *= std::polar(1.0, arma::datum::pi / 2 * std::round(random.uniform(-1, 1)));
      wanted = random.uniform(0, 1) < 0.3 ? 0.0 : heading * random.uniform(8, 20);
      changing = static_cast<int>(8 / step);
      change = (wanted - velocity) / static_cast<double>(changing);
    }
    velocity = --changing > 0 ? velocity + change : wanted;
    return std::pair{step, from + step * velocity};
  });
}

Places path_of(Habit habit, Random& random, const arma::vec& times) {
  const auto near = [&](double range) {
    return [&random, range](Place from) { return 0.6 * from + white(random, 1, range)[0]; };
  };
  const Place office = std::polar(random.uniform(1000, 12'000), random.uniform(0, 6));
  const double radius = random.uniform(60, 600);
  const arma::vec angles = times * (random.uniform(0.2, 1) * std::sqrt(2 / radius));
  switch (habit) {
    case Habit::commuting:
      return trips(random, times, 12, 40'000,
                   [&](Place from) { return from == office ? Place() : office; });
    case Habit::foraging:
      return trips(random, times, 0.8, std::max(600.0, times.back() / 2000), near(2 * radius));
    case Habit::circling:
      return radius * Places(arma::cos(angles), arma::sin(angles));
    case Habit::driving:
      return times.back() < 30'000 ? street_drive(random, times)
                                   : trips(random, times, 14, times.back() / 1000, near(5000));
    default:
      return arma::zeros<Places>(times.n_elem);
  }
}

double rms(const Places& errors) {
  return arma::norm(errors) / std::sqrt(static_cast<double>(errors.n_elem));
}

}  // namespace

TEST_CASE("no path comes out worse than its fixes, at any interval and noise") {
  constexpr double usual_error = 15;
  arma::running_stat<double> log_gains;
  for (unsigned trial = 0; trial < 1000; ++trial) {
    Random random(trial);
    const auto habit = static_cast<Habit>(trial % 5);
    const double interval = 0.1 * std::pow(864'000, random.uniform(0, 1));
    const double sd = 0.01 * std::pow(3000, random.uniform(0, 1));
    const bool is_stated = trial / 5 % 2 == 0;
    const auto count = static_cast<arma::uword>(random.uniform(100, 400));
    arma::vec times = interval * arma::regspace(0, static_cast<double>(count) - 1);
    if (trial / 10 % 2 == 0)
      times.for_each([&](double& time) { time += random.uniform(0, interval / 3); });
    const Places truth = path_of(habit, random, times);
    const Places noise = white(random, count, sd);
    Track track = on_earth(truth + noise, interval);
    track.times = times;
    if (is_stated) track.accuracy = arma::vec(count, arma::fill::value(1.5 * sd));

    const double gain = rms(places_of(smoothed(track)) - truth) / rms(noise);
    log_gains(std::log(gain));
    const double extent = rms(truth - arma::mean(truth));
    if (!is_stated && extent > 0 && extent < usual_error) continue;
    CAPTURE(trial);
    CAPTURE(interval);
    CAPTURE(sd);
    CHECK(gain <= 1.1);
  }
  CHECK(std::exp(log_gains.mean()) < 0.5);  // leaving all fixes alone would not do
}

TEST_CASE("fixes that cannot tell noise from motion are left alone, and blurred between") {
  Random random(1);
  const Places dens = white(random, 200, 2000);
  const Track track = on_earth(dens, 14'400);
  const SmoothedTrack result = smoothed(track);
  CHECK(result.findings.left_alone);
  CHECK(worst_error(result, dens) < 0.01);
  CHECK(result.sd(0, 100) == doctest::Approx(std::hypot(5, usual_slow_error)).epsilon(0.01));
  const SmoothedTrack between = smooth_track(track, {.geographic = true, .every = 7200});
  CHECK(between.sd(0, 201) > 500);
}

TEST_CASE("a step in filtered fixes is followed, and a row of another day is no fix") {
  Random random(2);
  Places seen =
      winding(random, arma::vec(300, arma::fill::value(3))) + drifting(random, 300, 2, 0.999);
  seen.tail(40) += 25.0;
  Track track = on_earth(seen, 1);
  track.times[100] -= 86'400;
  const SmoothedTrack result = smoothed(track);
  CHECK(result.status[100] == FixStatus::no_time);
  CHECK(std::ranges::count(result.status, FixStatus::used) == 299);
  CHECK(worst_error(result, seen) < 1);
  CHECK(arma::abs(result.mean.rows(2, 3).eval().cols(101, 299)).max() < 4);
}

TEST_CASE("a climb during a stop is followed, and a turn may start at rest") {
  Random random(5);
  const arma::vec k = arma::regspace(0, 299);
  const Places truth = winding(random, 8 * arma::conv_to<arma::vec>::from(k > 150));
  Track track = on_earth(truth + white(random, 300, 0.5), 1);
  const arma::vec height = 3 * arma::clamp(k - 60, 0, 10);
  track.positions.insert_rows(2, (height + 0.5 * random.normal(300, 1)).t());
  CHECK(arma::abs(smoothed(track).mean.row(2).t() - height).max() < 2);
  const SmoothedTrack turning =
      smooth_track(track, {.geographic = true, .motion = MotionKind::coordinated_turn});
  CHECK(worst_error(turning, truth) < 5);  // its one process noise rounds the sudden start
  CHECK(turning.mean(3, 100) == 0);
}

TEST_CASE("a lone fix within reach is kept and counted, and a break takes the time of its way") {
  Random random(6);
  Places seen = white(random, 200, 3);
  seen[70] += 1000.0;
  const SmoothedTrack kept = smoothed(on_earth(seen, 60));
  CHECK(kept.status[70] == FixStatus::used);
  CHECK(kept.findings.lone_excursions == 1);
  CHECK(kept.noise.measurement_noise == doctest::Approx(3).epsilon(0.4));
  CHECK(smooth_track(on_earth(seen, 60), {.geographic = true, .process_noise = 1e-6}).status[70] ==
        FixStatus::outlier);

  Places under_way = 30 * arma::regspace(0, 199) * Place(1, 0) + white(random, 200, 3);
  CHECK(smoothed(on_earth(under_way, 10)).findings.lone_excursions == 0);
  under_way[70] += Place(0, 170);
  const SmoothedTrack aside = smoothed(on_earth(under_way, 10));
  CHECK(aside.status[70] == FixStatus::used);
  CHECK(aside.findings.lone_excursions == 1);

  Places truth = 10 * arma::regspace(0, 199) * Place(1, 0);
  truth.tail(100) += 3000.0;
  Track track = on_earth(truth + white(random, 200, 1), 1);
  track.times.tail(100) += 7200;
  CHECK(smoothed(track).findings.travel.moving_time == doctest::Approx(499).epsilon(0.02));
}

TEST_CASE("a wild or late velocity is set aside as a position would be") {
  Random random(3);
  const arma::vec angles = arma::regspace(0, 299) / 20;
  const Places truth = 240 * Places(arma::cos(angles), arma::sin(angles));
  const Places velocities = truth * Place(0, 1.0 / 20);
  Places stated = velocities + white(random, 300, 0.1);
  stated[80] = 150;
  stated[200] = velocities[170];
  Track track = on_earth(truth + white(random, 300, 3), 1);
  track.velocities = arma::join_rows(arma::real(stated), arma::imag(stated)).t();
  const SmoothedTrack result = smoothed(track);
  CHECK(arma::abs(Places(result.mean.row(2).t(), result.mean.row(3).t()) - velocities).max() < 1);
  CHECK(worst_error(result, truth) < 3);
}

TEST_CASE("a stated accuracy of millimetres is believed beside epochs that state metres") {
  Random random(4);
  const Places truth = winding(random, arma::vec(400, arma::fill::value(1.2)));
  arma::vec sd(400, arma::fill::value(0.008));
  sd.subvec(150, 230).fill(0.5);
  Places errors = white(random, 400, 0.008);
  errors.subvec(150, 230) += drifting(random, 81, 0.5, 0.98);
  Track track = on_earth(truth + errors, 1);
  track.accuracy = 1.5 * sd;
  const SmoothedTrack result = smoothed(track);
  const arma::uvec fixed = arma::find(sd < 0.1);
  CHECK(result.findings.accuracy == Stated::used);
  CHECK(arma::abs(Places(places_of(result) - truth).eval()(fixed)).max() < 0.04);
  CHECK(result.sd(0, 50) < 0.02);
  CHECK(result.sd(0, 190) > 0.2);
}

}  // namespace twofilter::test
