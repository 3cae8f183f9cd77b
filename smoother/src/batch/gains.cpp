// Step k has the variables [y, x], right after those of the step before. x is the forward mean, and
// then the smoothed one. Before them all stand the pulls on an even and on an odd step.
#include "batch/gains.hpp"

#include "checks/validate.hpp"
#include "system/strided.hpp"

namespace twofilter::detail {

using kernel::replay_tracks;

void Gains::Pass::add(int to, std::initializer_list<Input> inputs, const arma::vec& constants) {
  for (arma::uword i = 0; i < constants.n_elem; ++i) {
    const std::size_t before = terms.size();
    for (const auto& [from, coefficients] : inputs) {
      for (arma::uword j = 0; j < coefficients.n_cols; ++j) {
        if (coefficients.at(i, j) != 0)
          terms.push_back({from + static_cast<int>(j), coefficients.at(i, j)});
      }
    }
    assignments.push_back(
        {to + static_cast<int>(i), static_cast<int>(terms.size() - before), constants[i]});
  }
}

std::optional<Gains> Gains::of(const Model& model, const arma::mat& example) {
  const auto n = static_cast<int>(model.prior.mean.n_elem);
  const auto m = static_cast<int>(example.n_rows);
  const int steps = static_cast<int>(example.n_cols);
  constexpr double most_values = 1e7;  // beyond it the coefficients take too much memory
  if (has_diffuse(model.prior) || static_cast<double>(example.n_cols) * (n + m) * n > most_values)
    return {};
  Gains gains;
  gains.states_ = n;
  gains.components_ = m;
  for (Pass* pass : {&gains.forward_, &gains.backward_}) {
    pass->assignments.reserve(2 * n * steps);
    pass->terms.reserve(4 * n * (n + m) * steps / 3);
  }
  const arma::mat unit = arma::eye(n, n);
  const arma::vec zero = arma::zeros(n);
  arma::mat covariance = model.prior.covariance;
  arma::mat weights;  // H' inv(R), with zeros for what is missing
  arma::mat information;
  arma::mat inverse;
  arma::uvec present;
  arma::vec scales;
  gains.inverse_deviations_.set_size(m, steps);
  for (int k = 0; k < steps; ++k) {
    const Equation& sensor = model.measurement;
    const arma::uvec now = arma::find_finite(example.col(k));
    if (k == 0 || sensor.matrix.varies() || sensor.noise.given().varies() ||
        now.n_elem != present.n_elem || arma::any(now != present)) {
      present = now;
      if (!arma::inv_sympd(inverse, arma::symmatl(sensor.noise.covariance(k)(present, present))))
        return {};
      scales.zeros(m);
      scales(present) = arma::sqrt(inverse.diag());
      weights.zeros(n, m);
      weights.cols(present) = sensor.matrix.at(k).rows(present).t() * inverse;
      information = weights * sensor.matrix.at(k);
    }
    gains.inverse_deviations_.col(k) = scales;
    const arma::mat f = k > 0 ? model.transition.matrix.at(k - 1) : arma::zeros(n, n);
    if (k > 0) covariance = f * covariance * f.t() + model.transition.noise.covariance(k - 1);
    if (!arma::inv(inverse, unit + covariance * information, arma::inv_opts::tiny)) return {};
    covariance = arma::symmatl(inverse * covariance);
    const arma::vec shift = weights * sensor.offset.at(k, m);
    const arma::vec offset = k > 0 ? model.transition.offset.at(k - 1, n) : model.prior.mean;

    const int y = 2 * n + k * (m + n);
    const int x = y + m;
    const int pull = k % 2 * n;
    gains.forward_.add(x, {{y - n, inverse * f}, {y, covariance * weights}},
                       inverse * offset - covariance * shift);
    gains.backward_.first_terms.push_back(gains.backward_.terms.size());
    gains.backward_.add(x, {{x, unit}, {pull, covariance}}, zero);
    gains.backward_.add(n - pull, {{pull, f.t()}, {y, f.t() * weights}, {x, -f.t() * information}},
                        -f.t() * shift);
  }
  return gains;
}

std::array<TrackSize, replay_tracks> Gains::apply(const arma::cube& measurements, std::size_t first,
                                                  arma::cube& means,
                                                  std::vector<double>& memory) const {
  const std::size_t n = states_;
  const std::size_t m = components_;
  const std::size_t steps = measurements.n_cols;
  const std::size_t tracks = std::min<std::size_t>(replay_tracks, measurements.n_slices - first);
  const kernel::Replay replay = kernel::widest_replay();
  memory.resize((2 * n + steps * (m + n)) * replay_tracks);
  std::fill_n(memory.begin(), 2 * n * replay_tracks, 0.0);
  const auto variables = [&](std::size_t k) {
    return &memory[(2 * n + k * (m + n)) * replay_tracks];
  };

  std::array<TrackSize, replay_tracks> sizes{};
  const kernel::Term* terms = forward_.terms.data();
  for (std::size_t begin = 0; begin < steps; begin += stretch) {
    const std::size_t end = std::min(begin + stretch, steps);
    for (std::size_t track = 0; track < tracks; ++track) {
      const double* from = measurements.slice_memptr(first + track);
      for (std::size_t i = 0; i < m; ++i)
        copy_strided(from + begin * m + i, m, variables(begin) + i * replay_tracks + track,
                     (m + n) * replay_tracks, end - begin);
      prefetch<2>(from + end * m, from + std::min(end + stretch, steps) * m);
    }
    std::array<double, replay_tracks> squares{};
    for (std::size_t at = begin * m; at < end * m; ++at) {
      const double scale = inverse_deviations_[at];
      const double* values = variables(at / m) + at % m * replay_tracks;
      for (std::size_t track = 0; scale > 0 && track < replay_tracks; ++track)
        squares[track] += (scale * values[track]) * (scale * values[track]);
    }
    for (std::size_t track = 0; track < tracks; ++track) {
      double& size = sizes[track][begin == 0 ? 0 : 1];
      if (std::isnan(squares[track]) || squares[track] > size * size)
        size = std::sqrt(squares[track]);
    }
    terms = replay(&forward_.assignments[begin * n], static_cast<int>((end - begin) * n), terms,
                   memory.data());
  }
  for (std::size_t end = steps; end > 0;) {
    const std::size_t begin = end - std::min(end, stretch);
    for (std::size_t k = end; k-- > begin;) {
      replay(&backward_.assignments[2 * k * n], static_cast<int>(2 * n),
             backward_.terms.data() + backward_.first_terms[k], memory.data());
    }
    for (std::size_t track = 0; track < tracks; ++track) {
      double* to = means.slice_memptr(first + track);
      for (std::size_t i = 0; i < n; ++i)
        copy_strided(variables(begin) + (m + i) * replay_tracks + track, (m + n) * replay_tracks,
                     to + begin * n + i, n, end - begin);
      prefetch<2>(to + (begin - std::min(begin, stretch)) * n, to + begin * n);
    }
    end = begin;
  }
  return sizes;
}

}  // namespace twofilter::detail
