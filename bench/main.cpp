// Times public calls beside their baselines, after checking that they agree.
#include <fmt/core.h>
#include <sys/resource.h>

#include "baselines.hpp"
#include "timing.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::bench {
namespace {

Model model_of(const Track& track) {
  const arma::uword n = track.states;
  const arma::uword m = track.components;
  return {{arma::vec(track.prior_mean), arma::mat(track.prior_covariance.data(), n, n)},
          {arma::cube(track.transitions.data(), n, n, track.steps - 1),
           arma::cube(track.process_noises.data(), n, n, track.steps - 1)},
          {arma::mat(track.measurement_matrix.data(), m, n),
           arma::mat(track.measurement_noise.data(), m, m)}};
}

arma::mat measurements_of(const Track& track) {
  return {track.measurements.data(), static_cast<arma::uword>(track.components), track.steps};
}

void require_agreement(const Estimates& ours, const Answer& theirs) {
  const double means = arma::abs(arma::vectorise(ours.mean) - arma::vec(theirs.means)).max();
  const double covariances =
      arma::abs(arma::vectorise(ours.covariance) - arma::vec(theirs.covariances)).max();
  if (!(means < 1e-6 && covariances < 1e-6)) throw std::runtime_error("a baseline disagrees");
}

void single(const char* name, const Track& track, const Baseline& baseline) {
  const Model model = model_of(track);
  const arma::mat measurements = measurements_of(track);
  Answer answer = answer_for(track);
  baseline(track, answer);
  require_agreement(smooth(model, measurements), answer);
  const Comparison result =
      compare([&] { std::ignore = smooth(model, measurements); },
              [&] { return seconds_for([&] { baseline(track, answer); }); }, 15);
  const double scale = 1e9 / static_cast<double>(track.steps);
  fmt::print("{:28} {:8.1f} {:8.1f} {:6.2f}\n", name, result.ours * scale, result.baseline * scale,
             result.ratio);
}

void scaling() {
  for (const std::size_t steps : {100'000, 1'000'000}) {
    for (const Track& track :
         {constant_velocity_track(2, steps, 1), coupled_track(4, 2, steps, 1)}) {
      const Model model = model_of(track);
      const arma::mat measurements = measurements_of(track);
      Method method{};
      const double seconds = seconds_for([&] { method = smooth(model, measurements).method; });
      rusage usage{};
      getrusage(RUSAGE_SELF, &usage);
      fmt::print("{} {} {} {}\n", steps, seconds * 1e9 / steps, name(method),
                 usage.ru_maxrss / 1024);
    }
  }
}

}  // namespace
}  // namespace twofilter::bench

int main() {
  using namespace twofilter::bench;
  const Track plane = constant_velocity_track(2, 1000, 1);
  const Track space = constant_velocity_track(3, 1000, 1);
  const Track coupled = coupled_track(4, 2, 1000, 1);
  const Track six = coupled_track(6, 3, 1000, 1);
  single("2d armadillo", plane, armadillo_rts(plane));
  single("2d eigen", plane, eigen_rts(plane));
  single("3d eigen", space, eigen_rts(space));
  single("4 armadillo", coupled, armadillo_rts(coupled));
  single("4 eigen", coupled, eigen_rts(coupled));
  single("6 eigen", six, eigen_rts(six));
  scaling();
}
