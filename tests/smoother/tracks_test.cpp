#include <doctest/doctest.h>

#include <GeographicLib/Geodesic.hpp>
#include <GeographicLib/GeodesicLine.hpp>

#include "support/dense.hpp"
#include "support/models.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {
namespace {

struct Drive {
  Track track;
  arma::mat truth;
};

Drive drive(unsigned seed, arma::uword fixes, double density = 0.5, double sd = 5) {
  Random random(seed);
  const Motion motion = Motion::constant_velocity(2, density);
  Drive result{{arma::zeros(fixes)}, arma::mat(2, fixes)};
  arma::vec state{0, 10, 0, 5};
  for (arma::uword k = 0; k < fixes; ++k) {
    const double dt = k > 0 ? random.uniform(0.5, 1.5) : 0;
    result.track.times[k] = result.track.times[k > 0 ? k - 1 : 0] + dt;
    state = motion.advance(state, dt) + motion.noise_factor(dt) * random.normal(4, 1);
    result.truth.col(k) = arma::vec{state[0], state[2]};
  }
  result.track.positions = result.truth + sd * random.normal(2, fixes);
  return result;
}

double rms_error(const SmoothedTrack& result, const arma::mat& truth) {
  return arma::norm(result.mean.head_rows(2) - truth, "fro") / std::sqrt(truth.n_cols);
}

TimedModel planar_model(double density, double sd) {
  return {Motion::constant_velocity(2, density), {{{Quantity::x, Quantity::y}, {sd, sd}}}};
}

}  // namespace

TEST_CASE("with given noise, a track is smoothed as the model with a diffuse start is") {
  const auto [track, truth] = drive(1, 40);
  const SmoothedTrack result = smooth_track(
      track, {.process_noise = 0.5, .measurement_noise = 5, .robust = false, .covariance = true});
  const Smoothed exact = smooth(planar_model(0.5, 5), track.times, track.positions);
  const arma::uvec order{0, 2, 1, 3};
  Estimates expected{exact.mean.rows(order), exact.covariance};
  expected.covariance.each_slice([&](arma::mat& slice) { slice = arma::mat(slice(order, order)); });
  CHECK(error_in_deviations({result.mean, result.covariance}, expected) < 1e-5);
}

TEST_CASE("the fitted noise is the maximum of the likelihood") {
  const Track track = drive(2, 500).track;
  const Fitted best = fit([](const arma::vec& p) { return planar_model(p[0], p[1]); }, track.times,
                          track.positions, {1, 1}, {.tolerance = 1e-4});
  const TrackNoise noise = smooth_track(track, {.robust = false}).noise;
  CHECK(noise.process_noise == doctest::Approx(best.parameters[0]).epsilon(0.01));
  CHECK(noise.measurement_noise == doctest::Approx(best.parameters[1]).epsilon(0.002));
}

TEST_CASE("on clean data, robustness costs next to nothing") {
  const auto [track, truth] = drive(3, 2000);
  const SmoothedTrack result = smooth_track(track);
  CHECK(std::ranges::count(result.status, FixStatus::used) == 2000);
  CHECK(rms_error(result, truth) < 1.02 * rms_error(smooth_track(track, {.process_noise = 0.5,
                                                                         .measurement_noise = 5,
                                                                         .robust = false}),
                                                    truth));
}

TEST_CASE("a wild fix is marked and moves nothing, wherever it is") {
  for (const arma::uword fixes : {8, 200}) {
    for (const arma::uword k : {arma::uword{0}, arma::uword{1}, fixes / 2, fixes - 1}) {
      for (const double size : {500.0, 1e7}) {
        INFO(fixes, " fixes, at ", k, ", by ", size);
        Track track = drive(4, fixes).track;
        track.positions(0, k) += size;
        const SmoothedTrack wild = smooth_track(track);
        track.positions(0, k) = arma::datum::nan;
        const SmoothedTrack clean = smooth_track(track);
        CHECK(wild.status[k] == FixStatus::outlier);
        CHECK(std::ranges::count(wild.status, FixStatus::outlier) == 1);
        CHECK(arma::abs((wild.mean - clean.mean) / clean.sd).max() < 0.1);
      }
    }
  }
}

TEST_CASE("bursts of wild fixes are set aside, and a sharp corner is not") {
  auto [track, truth] = drive(5, 300);
  for (const arma::uword first : {40, 150, 294})
    track.positions.submat(0, first, 1, first + 5) += 150;
  const SmoothedTrack result = smooth_track(track);
  CHECK(std::ranges::count(result.status, FixStatus::outlier) == 18);
  CHECK(rms_error(result, truth) < 4);

  const arma::rowvec t = arma::regspace<arma::rowvec>(0, 99);
  const arma::mat corner = 15 * arma::join_cols(arma::clamp(t, 0, 60), arma::clamp(t - 60, 0, 99));
  for (const double sd : {0.0, 1.0}) {
    const Track seen{t.t(), corner + sd * Random(6).normal(2, 100)};
    const SmoothedTrack turned = smooth_track(seen);
    CHECK(std::ranges::count(turned.status, FixStatus::outlier) == 0);
    CHECK(rms_error(turned, corner) <
          1.2 * rms_error(smooth_track(seen, {.robust = false}), corner));
  }
}

TEST_CASE("wild fixes of every size do not inflate the noise of a long track") {
  for (unsigned seed = 0; seed < 4; ++seed) {
    Track track = drive(seed, 20'000).track;
    for (arma::uword k = 100; k < 20'000; k += 200) track.positions(0, k) += k % 150;
    CHECK(smooth_track(track).noise.measurement_noise == doctest::Approx(5).epsilon(0.03));
  }
}

TEST_CASE("a wild altitude costs a fix nothing but its altitude") {
  Track track = drive(7, 100).track;
  track.positions.insert_rows(2, 1000 + Random(8).normal(1, 100));
  track.positions(2, 30) = 30'000;
  const SmoothedTrack result = smooth_track(track);
  CHECK(result.status[30] == FixStatus::used);
  CHECK(result.vertical_status[30] == FixStatus::outlier);
  CHECK(result.mean(2, 30) == doctest::Approx(1000).epsilon(1e-3));
}

TEST_CASE(
    "short tracks borrow their noise, a bad one spoils no other, and threads change nothing") {
  std::vector<Track> tracks;
  for (unsigned i = 0; i < 40; ++i)
    tracks.push_back(drive(i, i < 9 ? 100 + 30 * i : 1 + i % 4).track);
  tracks[5].positions[3] = arma::datum::inf;
  const std::vector<SmoothedTrack> results = smooth_tracks(tracks);
  const std::vector<SmoothedTrack> threaded = smooth_tracks(tracks, {.threads = 3});
  CHECK_THROWS_AS(std::rethrow_exception(results[5].error), DataError);
  for (std::size_t i = 9; i < tracks.size(); ++i) {
    CHECK(results[i].sd(0, 0) > 3);
    CHECK(results[i].sd(0, 0) < 7);
    CHECK(arma::all(results[i].mean.row(0) == threaded[i].mean.row(0)));
  }
  CHECK(arma::all(results[12].mean.col(0).head(2) == tracks[12].positions));  // a lone fix
  CHECK(std::isnan(results[12].mean(2, 0)));
}

TEST_CASE("tracks that are all short are fitted together") {
  std::vector<Track> tracks;
  for (unsigned i = 0; i < 200; ++i) tracks.push_back(drive(i, 5).track);
  CHECK(smooth_tracks(tracks)[0].noise.measurement_noise == doctest::Approx(5).epsilon(0.25));
}

TEST_CASE("a geodesic is straight across the date line, over a pole and across an ocean") {
  const auto& earth = GeographicLib::Geodesic::WGS84();
  for (const std::array<double, 4> leg :
       {std::array{10.0, 179.9, 80.0, 10.0}, {89.9, 20, 0, 10}, {40, -74, 51, 1000}}) {
    const auto line = earth.Line(leg[0], leg[1], leg[2]);
    Track track{arma::regspace(0, 19) * leg[3], arma::mat(2, 20)};
    arma::mat expected(4, 20);
    for (arma::uword k = 0; k < 20; ++k) {
      double azimuth = 0;
      line.Position(250 * track.times[k], expected(0, k), expected(1, k), azimuth);
      expected(2, k) = 250 * std::sin(azimuth * arma::datum::pi / 180);
      expected(3, k) = 250 * std::cos(azimuth * arma::datum::pi / 180);
    }
    track.positions = expected.head_rows(2);
    track.positions.cols(8, 14).fill(arma::datum::nan);
    track.positions.col(0) = arma::vec{-30, 100};
    const SmoothedTrack result = smooth_track(track, {.geographic = true});
    CHECK(result.status[0] == FixStatus::outlier);
    CHECK(arma::abs(result.mean.head_rows(2) - expected.head_rows(2)).max() < 1e-6);
    CHECK(arma::abs(result.mean.tail_rows(2) - expected.tail_rows(2)).max() < 1e-3);
  }
}

TEST_CASE("per-fix accuracy and measured velocity improve a track, and their scales are fitted") {
  Random random(9);
  const arma::rowvec t = arma::regspace<arma::rowvec>(0, 499);
  const arma::mat truth = 200 * arma::join_cols(arma::sin(t / 20), arma::cos(t / 30));
  const arma::mat shape = arma::exp(arma::repmat(random.normal(1, 500), 2, 1));
  Track track{t.t(), truth + 3 * shape % random.normal(2, 500)};
  const double plain = rms_error(smooth_track(track), truth);
  track.position_sd = shape;
  track.velocities = arma::join_cols(10 * arma::cos(t / 20), -20.0 / 3 * arma::sin(t / 30)) +
                     0.5 * random.normal(2, 500);
  const SmoothedTrack result = smooth_track(track);
  CHECK(rms_error(result, truth) < 0.6 * plain);
  CHECK(result.noise.measurement_noise == doctest::Approx(3).epsilon(0.1));
  CHECK(result.noise.velocity_noise == doctest::Approx(0.5).epsilon(0.15));
}

TEST_CASE("every motion smooths a circle, the turn best, and a grid agrees with the fixes") {
  const arma::rowvec t = arma::regspace<arma::rowvec>(0, 119);
  const arma::mat truth = 100 * arma::join_cols(arma::sin(t / 10), arma::cos(t / 10));
  const Track track{t.t(), truth + 3 * Random(10).normal(2, 120)};
  const SmoothedTrack straight = smooth_track(track);
  for (int kind = 0; kind <= static_cast<int>(MotionKind::coordinated_turn); ++kind) {
    CHECK(rms_error(smooth_track(track, {.motion = static_cast<MotionKind>(kind)}), truth) < 4.5);
  }
  CHECK(rms_error(smooth_track(track, {.motion = MotionKind::coordinated_turn}), truth) <
        0.7 * rms_error(straight, truth));
  const SmoothedTrack grid = smooth_track(track, {.every = 0.5});
  REQUIRE(grid.times.n_elem == 239);
  CHECK(arma::abs(grid.mean.col(100) - straight.mean.col(50)).max() < 1e-6);
  CHECK_THROWS_AS(std::ignore = smooth_track(track, {.every = 1e-9}), ModelError);
}

}  // namespace twofilter::test
