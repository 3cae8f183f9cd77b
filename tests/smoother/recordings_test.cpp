// Tracks with the faults of real recordings, and the real motions that look like those faults.
#include <doctest/doctest.h>

#include "recordings.hpp"

namespace twofilter::test {
namespace {

struct Receiver {
  double speed;
  double interval;
  double sd;
};

const std::array receivers{Receiver{1.4, 1, 1}, Receiver{1.4, 10, 3}, Receiver{6, 60, 5},
                           Receiver{15, 1, 2}, Receiver{220, 1, 8}};

enum class Fault { null, stale, mast, second_target, wild };

/// Scattered, or in one block.
arma::uvec bad_rows(Random& random, arma::uword count, double share, bool in_block) {
  const auto size = static_cast<arma::uword>(share * static_cast<double>(count));
  if (in_block) return count / 4 + arma::regspace<arma::uvec>(0, size - 1);
  return arma::sort(1 + arma::uvec(arma::sort_index(random.normal(count - 4, 1))).head(size));
}

}  // namespace

TEST_CASE("fixes that are none move no good fix, at any speed, interval and share") {
  constexpr arma::uword count = 200;
  for (unsigned trial = 0; trial < 150; ++trial) {
    const auto [speed, interval, sd] = receivers.at(trial % 5);
    const auto fault = static_cast<Fault>(trial / 5 % 5);
    const double share = std::array{0.05, 0.2, 0.4}.at(trial / 25 % 3);
    const bool in_block = trial >= 75;
    if (fault == Fault::wild && share > 0.3) continue;  // see "Known limits" in docs/tracks.md
    CAPTURE(trial);
    Random random(trial);
    const arma::vec steps(count, arma::fill::value(speed * interval));
    const Places truth = winding(random, steps);
    Places seen = truth + white(random, count, sd);
    const arma::uvec bad = bad_rows(random, count, share, in_block);
    const double far = std::max(2000.0, 100 * speed * interval);
    if (fault == Fault::mast) seen(bad).fill(truth[count / 2] + 3 * far);
    if (fault == Fault::second_target) {
      const Places noise = white(random, count, sd);
      seen(bad) = Places(winding(random, steps) + noise + 10 * far)(bad);
    }
    if (fault == Fault::wild) seen(bad) += 3 * far + white(random, bad.n_elem, far / 2);
    for (const arma::uword k : fault == Fault::stale ? bad : arma::uvec()) seen[k] = seen[k - 1];
    Track track = on_earth(seen, interval);
    if (fault == Fault::null) track.positions.cols(bad).zeros();

    const SmoothedTrack result = smoothed(track);
    arma::vec errors = arma::abs(places_of(result) - truth);
    CHECK(arma::max(errors / result.sd.row(0).t()) < 6);
    errors(bad).zeros();
    for (arma::uword k = 0; k < count; ++k)
      errors[k] *= result.status[k] == FixStatus::used ? 1 : 0;
    CHECK(errors.max() < 5 * sd);
    for (const arma::uword k : bad) {
      if (std::abs(seen[k] - truth[k]) > 10 * sd || fault == Fault::null)
        REQUIRE(result.status[k] ==
                (fault <= Fault::stale ? FixStatus::no_fix : FixStatus::outlier));
    }
    CHECK(std::ranges::count(result.status, FixStatus::used) + bad.n_elem >= count - 2);
  }
}

TEST_CASE("a real stop, a hairpin, a drift at anchor, a train and a crossing of 0,0 are kept") {
  for (unsigned trial = 0; trial < 20; ++trial) {
    CAPTURE(trial);
    const auto [speed, interval, sd] = receivers.at(trial % 4);
    Random random(trial);
    const auto kept = [&, step = interval, noise = sd](const Places& truth, const Places& seen) {
      const SmoothedTrack result = smoothed(on_earth(seen, step));
      CHECK(std::ranges::count(result.status, FixStatus::used) == truth.n_elem);
      CHECK(worst_error(result, truth) < 5.5 * noise);
    };
    const arma::vec k = arma::regspace(0, 199);
    Places truth =
        winding(random, speed * interval * arma::clamp((arma::abs(k - 100) - 30) / 5, 0, 1));
    Places seen = truth + white(random, 200, sd);
    seen.subvec(70, 130).fill(seen[70]);  // the receiver holds its position
    kept(truth, seen);

    truth = Places(speed * interval * arma::abs(arma::abs(k - 100) - 40), 0.1 * k);
    kept(truth, truth + white(random, 200, sd));

    truth = winding(random, interval * (1.4 + 40 * arma::conv_to<arma::vec>::from(k > 170)));
    kept(truth, truth + white(random, 200, sd));

    const arma::vec swing = arma::sin(arma::regspace(0, 599) / 40);
    truth = 60 * Places(arma::sin(swing), arma::cos(swing));
    const SmoothedTrack anchored = smoothed(on_earth(truth + white(random, 600, 2), 10));
    CHECK(worst_error(anchored, truth) < 5);
    CHECK(anchored.findings.travel.length ==
          doctest::Approx(arma::accu(arma::abs(arma::diff(truth)))).epsilon(0.1));

    const Track crossing{interval * k,
                         speed * interval / 111e3 * arma::repmat(k.t() - 50 * (trial / 4.0), 2, 1)};
    CHECK(std::ranges::count(smoothed(crossing).status, FixStatus::used) == 200);
  }
}

TEST_CASE("a target at rest gains no distance or climb from drift") {
  for (unsigned trial = 0; trial < 12; ++trial) {
    CAPTURE(trial);
    const auto [speed, interval, sd] = receivers.at(trial % 4);
    Random random(trial);
    const arma::vec k = arma::regspace(0, 999);
    const arma::vec moves = arma::conv_to<arma::vec>::from(arma::abs(k - 500) > 400);
    const Places truth = winding(random, speed * interval * moves);
    const double memory = std::exp(-interval / 60);
    const Places noise = white(random, 1000, sd / 4);
    Track track = on_earth(truth + drifting(random, 1000, 2.5, memory) + noise, interval);
    track.positions.insert_rows(
        2, (0.5 * arma::cumsum(moves) + arma::real(drifting(random, 1000, 4, memory))).t());
    const SmoothedTrack result = smoothed(track);
    const Travel& travel = result.findings.travel;
    CHECK(travel.length == doctest::Approx(speed * interval * 199).epsilon(0.15));
    CHECK(travel.moving_time == doctest::Approx(interval * 199).epsilon(0.15));
    CHECK(travel.ascent == doctest::Approx(100).epsilon(0.7));
    CHECK(arma::abs(result.mean.submat(3, 130, 5, 870)).max() == 0);
    CHECK(arma::mean(arma::conv_to<arma::vec>::from(arma::abs(places_of(result) - truth) <
                                                    2.45 * result.sd.row(0).t())) > 0.85);
  }
}

TEST_CASE("a pause stays between its fixes, a tunnel keeps its bend, and a segment is a break") {
  for (unsigned trial = 0; trial < 15; ++trial) {
    CAPTURE(trial);
    const auto [speed, interval, sd] = receivers.at(trial % 5);
    Random random(trial);
    const double pause = interval * std::array{100, 3600, 1'000'000}.at(trial / 5);
    const Places truth = winding(random, arma::vec(200, arma::fill::value(speed * interval)));
    Track track = on_earth(truth + white(random, 200, sd), interval);
    track.times.tail(100) += pause;
    const SmoothedTrack paused = smooth_track(track, {.geographic = true, .every = pause / 20});
    const arma::uvec inside =
        arma::find(paused.times > track.times[99] && paused.times < track.times[100]);
    CHECK(arma::abs(Places(places_of(paused)(inside)) - truth[100]).max() <
          speed * interval + 4 * sd);
    CHECK(paused.sd(0, inside[10]) > speed * interval);
    CHECK(paused.findings.breaks.n_cols == 1);
    CHECK(paused.findings.travel.moving_time == doctest::Approx(198 * interval).epsilon(0.05));

    const arma::vec angles = arma::regspace(0, 199) / 60;
    const Places bend = 60 * speed * interval * Places(arma::sin(angles), 1 - arma::cos(angles));
    track = on_earth(bend + white(random, 200, sd / 4), interval);
    track.positions.cols(80, 120).fill(arma::datum::nan);
    CHECK(worst_error(smoothed(track), bend) <
          1.5 * speed * interval + sd);  // the chord misses by 3.6
    track.segments = arma::conv_to<arma::vec>::from(angles > 1.5);
    CHECK(smoothed(track).findings.breaks.n_cols == 1);
  }
}

TEST_CASE("the slow error is given, stated, usual or shown, and never touches given noise") {
  Random random(1);
  const Places truth = winding(random, arma::vec(2000, arma::fill::value(5)));
  const Places seen = truth + white(random, 2000, 1);
  Track track = on_earth(seen, 1);
  const SmoothedTrack none = smooth_track(track, {.geographic = true, .slow_error = 0});
  const SmoothedTrack given = smooth_track(track, {.geographic = true, .slow_error = 7});
  CHECK(std::pow(given.sd(0, 50), 2) - std::pow(none.sd(0, 50), 2) == doctest::Approx(49));
  CHECK(smoothed(track).findings.slow_error == doctest::Approx(usual_slow_error).epsilon(0.1));
  const TrackOptions fixed{.geographic = true, .process_noise = 0.1, .measurement_noise = 1};
  const SmoothedTrack plain = smooth_track(track, fixed);
  CHECK(plain.sd(0, 50) < 1);
  track.accuracy = arma::vec(2000, arma::fill::value(20));
  CHECK(smoothed(track).findings.slow_error == doctest::Approx(10).epsilon(0.02));
  CHECK(arma::approx_equal(smooth_track(track, fixed).sd, plain.sd, "absdiff", 0));

  const auto planar_nees = [&](const Places& errors) {
    const Places places = truth + errors;
    const SmoothedTrack result =
        smooth_track({track.times, arma::join_rows(arma::real(places), arma::imag(places)).t()});
    return arma::mean(
        arma::square((result.mean.row(0).t() - arma::real(truth)) / result.sd.row(0).t()));
  };
  CHECK(planar_nees(white(random, 2000, 3)) == doctest::Approx(1).epsilon(0.3));
  const Places drift = drifting(random, 2000, 5, 0.8);
  CHECK(planar_nees(white(random, 2000, 3) + drift) < 2);
}

TEST_CASE("a speed's unit is settled by the positions, and what does not agree is set aside") {
  Random random(2);
  const Places truth = winding(random, arma::vec(400, arma::fill::value(8)));
  const Places velocity = (arma::shift(truth, -1) - arma::shift(truth, 1)) / 2;
  const arma::vec sizes = arma::exp(random.normal(400, 1));
  Track track = on_earth(truth + white(random, 400, 3) % sizes, 1);
  const double plain = arma::norm(places_of(smoothed(track)) - truth);
  track.courses = arma::atan2(arma::real(velocity), arma::imag(velocity)) * 180 / arma::datum::pi;
  for (const double unit : {1.0, 1852.0 / 3600, 1 / 3.6, 0.44704}) {
    track.speeds = arma::abs(velocity) / unit;
    track.speeds(arma::uvec{0, 7, 100, 399}).fill(102.3);
    track.courses[200] = 360;
    const SmoothedTrack result = smoothed(track);
    CHECK(result.findings.speed_unit == unit);
    CHECK(arma::norm(places_of(result) - truth) < 0.7 * plain);
  }
  track.courses = 90 - track.courses;  // anticlockwise from east
  track.dilution = sizes;
  const SmoothedTrack weighed = smoothed(track);
  CHECK(weighed.findings.speeds == Stated::set_aside);
  CHECK(weighed.findings.accuracy == Stated::used);
  CHECK(arma::norm(places_of(weighed) - truth) < 0.8 * plain);
  track.dilution = arma::exp(2 * random.normal(400, 1));
  CHECK(smoothed(track).findings.accuracy == Stated::set_aside);
}

TEST_CASE("a fit that makes no sense says so, and a stream passes over 0,0 and stale fixes") {
  Random random(3);
  const Track scattered{arma::regspace(0, 99), 5000 * random.normal(2, 100)};
  CHECK(!smooth_track(scattered).findings.doubt.empty());
  const Places truth = winding(random, arma::vec(100, arma::fill::value(200)));
  Track track = on_earth(truth + white(random, 100, 5), 1);
  CHECK(smoothed(track).findings.doubt.empty());

  track.positions.cols(0, 2).zeros();
  track.positions.col(30).zeros();
  track.positions.cols(51, 60).each_col() = arma::vec(track.positions.col(50));
  FixedLagTrackSmoother stream(
      2, {.geographic = true, .process_noise = 20, .measurement_noise = 5, .slow_error = 10},
      Lag::steps(100));
  for (arma::uword k = 0; k < 100; ++k) {
    CHECK(stream.is_fix(track.times[k], track.positions.col(k)) ==
          (k > 2 && k != 30 && (k < 51 || k > 60)));
    stream.push(track.times[k], track.positions.col(k));
  }
  stream.flush();
  const TimedEstimate& stale = stream.matured()[55];
  CHECK(std::abs((stale.mean[0] - 48) * metres_per_degree.imag() - truth[55].imag()) < 50);
  CHECK(stale.covariance(0, 0) > 100);
}

}  // namespace twofilter::test
