#include <Eigen/Cholesky>
#include <Eigen/LU>

#include "baselines.hpp"

namespace twofilter::bench {
namespace {

/// inv(a) b. Up to size 4 Eigen's closed-form inverse is faster than its Cholesky.
template <int N, int Columns>
Eigen::Matrix<double, N, Columns> solve(const Eigen::Matrix<double, N, N>& a,
                                        const Eigen::Matrix<double, N, Columns>& b) {
  if constexpr (N <= 4) {
    return a.inverse() * b;
  } else {
    return a.llt().solve(b);
  }
}

template <int N, int M>
class Rts {
 public:
  explicit Rts(std::size_t steps) : means_(steps), covariances_(steps) {}

  void operator()(const Track& track, Answer& answer) {
    const auto mean = [&](std::size_t k) { return Eigen::Map<Vector>(&answer.means[k * N]); };
    const auto covariance = [&](std::size_t k) {
      return Eigen::Map<Matrix>(&answer.covariances[k * N * N]);
    };
    const Eigen::Matrix<double, M, N> h(track.measurement_matrix.data());
    const Eigen::Matrix<double, M, M> r(track.measurement_noise.data());
    Vector x(track.prior_mean.data());
    Matrix p(track.prior_covariance.data());
    for (std::size_t k = 0; k < track.steps; ++k) {
      if (k > 0) {
        const Matrix f(&track.transitions[(k - 1) * N * N]);
        x = f * x;
        p = f * p * f.transpose() + Matrix(&track.process_noises[(k - 1) * N * N]);
        means_[k] = x;
        covariances_[k] = p;
      }
      const Eigen::Matrix<double, N, M> seen = p * h.transpose();
      const Eigen::Matrix<double, N, M> gain = seen * (h * seen + r).inverse();
      x += gain * (Eigen::Matrix<double, M, 1>(&track.measurements[k * M]) - h * x);
      p -= gain * (h * p);
      mean(k) = x;
      covariance(k) = p;
    }
    for (std::size_t k = track.steps - 1; k-- > 0;) {
      const Matrix f(&track.transitions[k * N * N]);
      const Matrix gain = solve<N, N>(covariances_[k + 1], f * covariance(k)).transpose();
      x = mean(k) + gain * (x - means_[k + 1]);
      p = covariance(k) + gain * (p - covariances_[k + 1]) * gain.transpose();
      mean(k) = x;
      covariance(k) = p;
    }
  }

 private:
  using Vector = Eigen::Matrix<double, N, 1>;
  using Matrix = Eigen::Matrix<double, N, N>;

  std::vector<Vector> means_;  // predicted
  std::vector<Matrix> covariances_;
};

}  // namespace

Baseline eigen_rts(const Track& like) {
  if (like.states == 4) return Rts<4, 2>(like.steps);
  return Rts<6, 3>(like.steps);
}

}  // namespace twofilter::bench
