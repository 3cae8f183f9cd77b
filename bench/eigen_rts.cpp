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

/// With `FromTimes`, builds the matrices of constant velocity as it goes.
template <int N, int M, bool FromTimes>
class Rts {
 public:
  explicit Rts(std::size_t steps) : means_(steps), covariances_(steps) {}

  void operator()(const Track& track, Answer& answer) {
    forward(track, answer);
    backward(track, answer);
  }

  void forward(const Track& track, Answer& answer) {
    const Eigen::Matrix<double, M, N> h(track.measurement_matrix.data());
    const Eigen::Matrix<double, M, M> r(track.measurement_noise.data());
    Vector x(track.prior_mean.data());
    Matrix p(track.prior_covariance.data());
    for (std::size_t k = 0; k < track.steps; ++k) {
      if (k > 0) {
        const Matrix f = transition(track, k - 1);
        x = f * x;
        p = f * p * f.transpose() + noise(track, k - 1);
        means_[k] = x;
        covariances_[k] = p;
      }
      const Eigen::Matrix<double, N, M> seen = p * h.transpose();
      const Eigen::Matrix<double, N, M> gain = seen * (h * seen + r).inverse();
      x += gain * (Eigen::Matrix<double, M, 1>(&track.measurements[k * M]) - h * x);
      p -= gain * (h * p);
      mean(answer, k) = x;
      covariance(answer, k) = p;
    }
  }

  void backward(const Track& track, Answer& answer) {
    Vector x = mean(answer, track.steps - 1);
    Matrix p = covariance(answer, track.steps - 1);
    for (std::size_t k = track.steps - 1; k-- > 0;) {
      const Matrix f = transition(track, k);
      const Matrix gain = solve<N, N>(covariances_[k + 1], f * covariance(answer, k)).transpose();
      x = mean(answer, k) + gain * (x - means_[k + 1]);
      p = covariance(answer, k) + gain * (p - covariances_[k + 1]) * gain.transpose();
      mean(answer, k) = x;
      covariance(answer, k) = p;
    }
  }

 private:
  using Vector = Eigen::Matrix<double, N, 1>;
  using Matrix = Eigen::Matrix<double, N, N>;

  static auto mean(Answer& answer, std::size_t k) {
    return Eigen::Map<Vector>(&answer.means[k * N]);
  }
  static auto covariance(Answer& answer, std::size_t k) {
    return Eigen::Map<Matrix>(&answer.covariances[k * N * N]);
  }

  static Matrix transition(const Track& track, std::size_t k) {
    if (!FromTimes) return Matrix(&track.transitions[track.constant ? 0 : k * N * N]);
    Matrix f = Matrix::Identity();
    for (int i = 0; i < N; i += 2) f(i, i + 1) = track.times[k + 1] - track.times[k];
    return f;
  }

  static Matrix noise(const Track& track, std::size_t k) {
    if (!FromTimes) return Matrix(&track.process_noises[track.constant ? 0 : k * N * N]);
    const double dt = track.times[k + 1] - track.times[k];
    Matrix q = Matrix::Zero();
    for (int i = 0; i < N; i += 2) {
      q(i, i) = density / 3 * dt * dt * dt;
      q(i, i + 1) = q(i + 1, i) = density / 2 * dt * dt;
      q(i + 1, i + 1) = density * dt;
    }
    return q;
  }

  std::vector<Vector> means_;  // predicted
  std::vector<Matrix> covariances_;
};

}  // namespace

Baseline eigen_rts(const Track& like, bool from_times) {
  if (from_times)
    return like.states == 4 ? Baseline(Rts<4, 2, true>(like.steps)) : Rts<6, 3, true>(like.steps);
  switch (like.states) {
    case 4:
      return Rts<4, 2, false>(like.steps);
    case 6:
      return Rts<6, 3, false>(like.steps);
    case 7:
      return Rts<7, 3, false>(like.steps);
    case 9:
      return Rts<9, 3, false>(like.steps);
    case 15:
      return Rts<15, 6, false>(like.steps);
    default:
      return Rts<24, 6, false>(like.steps);
  }
}

std::function<void()> eigen_backward_pass(const Track& track) {
  Rts<4, 2, true> rts(track.steps);
  Answer filtered = answer_for(track);
  rts.forward(track, filtered);
  return [rts, filtered, track, work = filtered]() mutable {
    work = filtered;  // the next pass needs them again
    rts.backward(track, work);
  };
}

}  // namespace twofilter::bench
