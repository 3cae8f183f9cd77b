// The loop of a small multi-target tracker: gate each plot against the predictions, push it to the
// nearest track or start a new one, and pass on the estimates that have matured.
#include <twofilter/twofilter.hpp>

namespace {

double squared_distance(const twofilter::FixedLagSmoother& track, double time,
                        const arma::vec& plot) {
  const twofilter::TimedEstimate expected = track.predict(time);
  const arma::uvec position{0, 2};
  const arma::vec miss = plot - expected.mean(position);
  return arma::dot(miss,
                   arma::solve(expected.covariance(position, position) + arma::eye(2, 2), miss));
}

void pass_on(std::size_t number, const twofilter::FixedLagSmoother& track) {
  for (const twofilter::TimedEstimate& estimate : track.matured()) {
    std::cout << "track " << number << " at " << estimate.time << " s:" << estimate.mean.t();
  }
}

}  // namespace

int main() try {
  using twofilter::Quantity;
  twofilter::TimedModel model{twofilter::Motion::constant_velocity(2, 0.1),
                              {{.measures = {Quantity::x, Quantity::y}, .sd = {1, 1}}}};
  std::vector<twofilter::FixedLagSmoother> tracks;

  for (int second = 0; second < 8; ++second) {
    const double time = second;
    for (const arma::vec& plot : {arma::vec{5 * time, 0}, arma::vec{200 - 3 * time, 80 + time}}) {
      std::size_t best = tracks.size();
      double gate = 16;
      for (std::size_t i = 0; i < tracks.size(); ++i) {
        const double distance = squared_distance(tracks[i], time, plot);
        if (distance < gate) std::tie(best, gate) = std::pair{i, distance};
      }
      if (best == tracks.size()) {
        model.prior = {{plot[0], 0, plot[1], 0}, arma::diagmat(arma::vec{100, 100, 100, 100})};
        tracks.emplace_back(model, twofilter::Lag::seconds(3));
      }
      if (tracks[best].push(time, plot) == twofilter::PushStatus::accepted)
        pass_on(best, tracks[best]);
    }
  }
  for (std::size_t i = 0; i < tracks.size(); ++i) {
    tracks[i].flush();
    pass_on(i, tracks[i]);
  }
  return tracks.size() == 2 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
