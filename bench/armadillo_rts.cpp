#include <armadillo>

#include "baselines.hpp"

namespace twofilter::bench {
namespace {

class Rts {
 public:
  explicit Rts(const Track& like)
      : means_(like.steps, arma::vec(like.states)),
        predicted_means_(means_),
        covariances_(like.steps, arma::mat(like.states, like.states)),
        predicted_covariances_(covariances_) {}

  void operator()(const Track& track, Answer& answer) {
    const arma::uword n = track.states;
    const arma::uword m = track.components;
    // Armadillo has no read-only view, and does not write through this one.
    const auto view = [](const std::vector<double>& all, std::size_t k, arma::uword rows,
                         arma::uword columns) {
      return arma::mat(const_cast<double*>(&all[k * rows * columns]), rows, columns, false, true);
    };
    const auto options = arma::solve_opts::likely_sympd + arma::solve_opts::fast;
    const arma::mat h = view(track.measurement_matrix, 0, m, n);
    const arma::mat r = view(track.measurement_noise, 0, m, m);
    predicted_means_[0] = view(track.prior_mean, 0, n, 1);
    predicted_covariances_[0] = view(track.prior_covariance, 0, n, n);
    for (std::size_t k = 0; k < track.steps; ++k) {
      arma::vec& x = predicted_means_[k];
      arma::mat& p = predicted_covariances_[k];
      if (k > 0) {
        const arma::mat f = view(track.transitions, k - 1, n, n);
        x = f * means_[k - 1];
        p = arma::symmatl(f * covariances_[k - 1] * f.t() +
                          view(track.process_noises, k - 1, n, n));
      }
      seen_ = h * p;
      gain_ = arma::solve(seen_ * h.t() + r, seen_, options).t();
      means_[k] = x + gain_ * (view(track.measurements, k, m, 1) - h * x);
      covariances_[k] = p - gain_ * seen_;
    }
    for (std::size_t k = track.steps; k-- > 0;) {
      if (k + 1 < track.steps) {
        const arma::mat& p = predicted_covariances_[k + 1];
        back_ = arma::solve(p, view(track.transitions, k, n, n) * covariances_[k], options).t();
        means_[k] += back_ * (means_[k + 1] - predicted_means_[k + 1]);
        covariances_[k] += back_ * (covariances_[k + 1] - p) * back_.t();
      }
      std::copy_n(means_[k].begin(), n, &answer.means[k * n]);
      std::copy_n(covariances_[k].begin(), n * n, &answer.covariances[k * n * n]);
    }
  }

 private:
  std::vector<arma::vec> means_;
  std::vector<arma::vec> predicted_means_;
  std::vector<arma::mat> covariances_;
  std::vector<arma::mat> predicted_covariances_;
  arma::mat seen_;
  arma::mat gain_;
  arma::mat back_;
};

}  // namespace

Baseline armadillo_rts(const Track& like) { return Rts(like); }

}  // namespace twofilter::bench
