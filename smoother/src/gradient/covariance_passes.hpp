// The part of the gradient that does not depend on the values measured: the filter's covariances on
// the way forward, and the information N of (26) in docs/method.md on the way back.
//
// It works with covariances and not their factors, which is several times faster. What that costs
// in digits is measured, and more are used if need be. Steps whose covariances have settled share
// one record, and its terms are worked out once.
#pragma once

#include <cmath>
#include <memory>
#include <vector>

#include "gradient/model_steps.hpp"
#include "linear/decorrelate.hpp"
#include "small/products.hpp"

namespace twofilter::detail {

template <class V, class N, class M>
class CovariancePasses {
 public:
  using Square = small::Square<V, N>;

  /// The measurements of one step as independent scalars, one for each component. A missing one, or
  /// one that only repeats others, has no `precision`.
  struct Scalars {
    const V* rows;
    const V* gains;
    const V* precisions;
    /// Null, or by rows the matrix that makes the scalars from the components.
    const double* map;
  };

  CovariancePasses(const GradientProblem& problem, N n, M m)
      : problem_(problem),
        n_(n),
        m_(m),
        record_of_(problem.steps()),
        rows_(m_ * n),
        variances_(m_),
        decorrelator_(problem.model.measurement, problem.block) {
    filter();
  }

  [[nodiscard]] const Square& predicted(std::size_t k) const { return predicted_[record_of_[k]]; }
  [[nodiscard]] Scalars scalars(std::size_t k) const {
    const std::size_t record = record_of_[k];
    const V* first = &numbers_[record * record_size()];
    return {first, first + m_ * n_, first + 2 * m_ * n_,
            problem_.has_maps() ? &maps_[map_of_[record]] : nullptr};
  }
  /// How many scalars have a precision, and the sum of the logarithms of those.
  [[nodiscard]] std::pair<double, double> log_precisions() const {
    small::LogSum<V> logs;
    double count = 0;
    for (std::size_t k = 0; k < problem_.steps(); ++k) {
      const V* precisions = scalars(k).precisions;
      V product = 1;
      for (int s = 0; s < m_; ++s) {
        if (precisions[s] == 0) continue;
        ++count;
        product *= precisions[s];
        if (!(product > V(1e-100) && product < V(1e100))) logs.add(std::exchange(product, 1));
      }
      logs.add(product);
    }
    return {count, static_cast<double>(logs.value())};
  }

  /// Subtracts this part. Returns by how much it may have amplified rounding errors.
  double subtract_from(Gradient& sums) const {
    Terms terms(n_, m_);
    small::Row<V, N> most_information(small::One(), n_);
    V amplification = amplification_;
    double repeats = 0;
    bool has_settled = false;
    for (std::size_t k = problem_.steps(); k-- > 0;) {
      check_interruption_at(k);
      if (!has_settled || record_of_[k] != record_of_[k + 1]) {
        if (repeats > 0) subtract(terms, std::exchange(repeats, 0), k + 1, sums);
        const Square later = terms.information;
        step_back(k, terms);
        has_settled = k > 0 && record_of_[k - 1] == record_of_[k] && k + 1 < problem_.steps() &&
                      are_alike(later, terms.information);
        for (int i = 0; i < n_; ++i) {
          most_information(0, i) = small::max(most_information(0, i), terms.largest(0, i));
          amplification = small::max(amplification, most_information(0, i) * predicted(k)(i, i));
        }
      }
      ++repeats;
    }
    subtract(terms, repeats, 0, sums);
    for_each_entry(terms.information, [&](int i, int j) {
      sums.prior_covariance.at(i, j) -= static_cast<double>(terms.information(i, j)) / 2;
    });
    return static_cast<double>(amplification);
  }

 private:
  /// Of one step, on the way back.
  struct Terms {
    Terms(N n, int m)
        : information(n, n),
          of_noise(n, n),
          of_matrix(n, n),
          largest(small::One(), n),
          shared(m * n),
          of_sensor(m * m),
          of_rows(m * n) {}

    Square information;  ///< N, with the measurements of this step
    Square of_noise;     ///< N of the next step
    Square of_matrix;    ///< that N times F Pf
    small::Row<V, N> largest;
    /// With u the derivative by the measurement's offset: Cov(u, r), Cov(u), and Cov(u, r) Pp.
    std::vector<V> shared;
    std::vector<V> of_sensor;
    std::vector<V> of_rows;
    std::vector<V> spare{};
  };

  [[nodiscard]] std::size_t record_size() const { return m_ * (2 * n_ + 1); }

  [[nodiscard]] bool are_alike(const Square& a, const Square& b) const {
    constexpr double rounding = 4 * small::epsilon<V>;
    for (int i = 0; i < n_; ++i) {
      for (int j = 0; j <= i; ++j) {
        const V gap = a(i, j) - b(i, j);
        if (gap * gap > rounding * rounding * a(i, i) * a(j, j)) return false;
      }
    }
    return true;
  }

  [[nodiscard]] bool has_same_gaps(std::size_t k) const {
    const double* now = problem_.measurements.colptr(k);
    for (int i = 0; i < m_; ++i) {
      if (std::isnan(now[i]) != std::isnan(now[i - m_])) return false;
    }
    return true;
  }

  void filter() {
    const Equation& transition = problem_.model.transition;
    const Equation& measurement = problem_.model.measurement;
    const bool sensors_vary = measurement.matrix.varies() || measurement.noise.given().varies();
    const bool varies =
        sensors_vary || transition.matrix.varies() || transition.noise.given().varies();
    const std::size_t steps = problem_.steps();
    predicted_.reserve(steps);
    moved_.reserve(steps);
    // NOLINTNEXTLINE(*-avoid-c-arrays)
    numbers_ = std::make_unique_for_overwrite<V[]>(steps * record_size());
    Square covariance = square_from<V>(problem_.covariance.memptr(), n_);
    Square noise(n_, n_);
    small::Row<V, N> widest(small::One(), n_);
    bool has_settled = false;
    for (std::size_t k = 0; k < steps; ++k) {
      check_interruption_at(k);
      const bool is_alike = k > 0 && !sensors_vary && has_same_gaps(k);
      if (!(has_settled && is_alike)) {
        if (!is_alike) make_scalars(k);
        predicted_.push_back(covariance);
        for (int i = 0; i < n_; ++i) widest(0, i) = small::max(widest(0, i), covariance(i, i));
        update(covariance, widest);
        if (k + 1 < steps) {
          if (k == 0 || transition.noise.given().varies())
            noise = covariance_from<V>(transition.noise, k, n_);
          const Square matrix = square_from<V>(entries_at(transition.matrix.values(), k), n_);
          moved_.push_back(matrix * covariance);
          covariance = symmetric_product(moved_.back(), matrix);
          covariance += noise;
          has_settled = !varies && are_alike(covariance, predicted_.back());
        }
      }
      record_of_[k] = predicted_.size() - 1;
    }
  }

  /// a b', which is known to be symmetric.
  [[nodiscard]] Square symmetric_product(const Square& a, const Square& b) const {
    Square result = a * transposed(b);
    for (int i = 0; i < n_; ++i) {
      for (int j = 0; j < i; ++j) result(j, i) = result(i, j);
    }
    return result;
  }

  /// Sets the rows, the variances and any map for the measurements of step k.
  void make_scalars(std::size_t k) {
    const Equation& measurement = problem_.model.measurement;
    const double* values = problem_.measurements.colptr(k);
    if (problem_.has_maps()) return decorrelate(k, values);
    const double* matrix = entries_at(measurement.matrix.values(), k);
    const double* noise = entries_at(measurement.noise.given().values(), k);
    for (int i = 0; i < m_; ++i) {
      const bool is_missing = std::isnan(values[i]);
      variances_[i] = is_missing ? 0 : noise[i * (m_ + 1)];
      for (int j = 0; j < n_; ++j) rows_[i * n_ + j] = is_missing ? 0 : matrix[i + j * m_];
    }
  }

  [[gnu::noinline]] void decorrelate(std::size_t k, const double* values) {
    const detail::Scalars& made = decorrelator_.at(k, values);
    const int count = static_cast<int>(made.components.n_elem);
    for (int s = 0; s < m_; ++s) {
      variances_[s] = s < count ? std::max(made.variances[s], 0.0) : 0;
      for (int j = 0; j < n_; ++j) rows_[s * n_ + j] = s < count ? made.rows.at(s, j) : 0;
    }
    if (k > 0 && !problem_.model.measurement.noise.given().varies() && has_same_gaps(k)) return;
    const arma::mat by_rows = decorrelator_.map(m_).t();
    maps_.resize(maps_.size() + m_ * m_);
    std::ranges::copy(by_rows, maps_.end() - m_ * m_);
  }

  /// Adds a record.
  void update(Square& covariance, const small::Row<V, N>& widest) {
    if (problem_.has_maps()) map_of_.push_back(maps_.size() - m_ * m_);
    V* rows = &numbers_[(predicted_.size() - 1) * record_size()];
    V* gains = rows + m_ * n_;
    V* precisions = gains + m_ * n_;
    small::Row<V, N> shared(small::One(), n_);
    for (int s = 0; s < m_; ++s) {
      V* row = rows + s * n_;
      for (int i = 0; i < n_; ++i) row[i] = rows_[s * n_ + i];
      V variance = variances_[s];
      V terms = 0;
      V most = 0;
      for (int i = 0; i < n_; ++i) {
        V sum = 0;
        for (int j = 0; j < n_; ++j) sum += covariance(i, j) * row[j];
        shared(0, i) = sum;
        variance += row[i] * sum;
        terms += row[i] * row[i] * predicted_.back()(i, i);
        most += row[i] * row[i] * widest(0, i);
      }
      const bool counts = variances_[s] != 0 || variance > problem_.repeat_share * most;
      const V precision = precisions[s] = counts ? 1 / variance : 0;
      for (int i = 0; i < n_; ++i) {
        gains[s * n_ + i] = shared(0, i) * precision;
        for (int j = 0; j < n_; ++j) covariance(i, j) -= shared(0, i) * shared(0, j) * precision;
      }
      amplification_ = precision >= 0 ? small::max(amplification_, terms * precision) : V(HUGE_VAL);
    }
  }

  /// From the information of step k + 1 to that of step k.
  void step_back(std::size_t k, Terms& terms) const {
    Square& information = terms.information;
    if (k + 1 < problem_.steps()) {
      const Square back =
          transposed(square_from<V>(entries_at(problem_.model.transition.matrix.values(), k), n_));
      terms.of_noise = information;
      terms.of_matrix = information * moved_[record_of_[k]];
      information = symmetric_product(back * information, back);
    }
    for (int i = 0; i < n_; ++i) terms.largest(0, i) = information(i, i);
    take_in(scalars(k), terms);
    const Square& covariance = predicted(k);
    for (int s = 0; s < m_; ++s) {
      for (int j = 0; j < n_; ++j) {
        V sum = 0;
        for (int i = 0; i < n_; ++i) sum += terms.shared[s * n_ + i] * covariance(j, i);
        terms.of_rows[s * n_ + j] = sum;
      }
    }
    if (const double* map = scalars(k).map) to_components(map, terms);
  }

  /// From the last scalar to the first.
  void take_in(const Scalars& scalars, Terms& terms) const {
    Square& information = terms.information;
    small::Row<V, N> pulled(small::One(), n_);
    for (int s = m_; s-- > 0;) {
      const V* row = scalars.rows + s * n_;
      const V* gain = scalars.gains + s * n_;
      V own = scalars.precisions[s];
      for (int i = 0; i < n_; ++i) {
        V sum = 0;
        for (int j = 0; j < n_; ++j) sum += information(i, j) * gain[j];
        pulled(0, i) = sum;
        own += gain[i] * sum;
      }
      terms.of_sensor[s * m_ + s] = own;
      for (int later = s + 1; later < m_; ++later) {
        V* shared = &terms.shared[later * n_];
        V both = 0;
        for (int i = 0; i < n_; ++i) both -= gain[i] * shared[i];
        for (int i = 0; i < n_; ++i) shared[i] += row[i] * both;
        terms.of_sensor[s * m_ + later] = terms.of_sensor[later * m_ + s] = both;
      }
      for (int i = 0; i < n_; ++i) {
        terms.shared[s * n_ + i] = row[i] * own - pulled(0, i);
        for (int j = 0; j < n_; ++j)
          information(i, j) +=
              own * (row[i] * row[j]) - (row[i] * pulled(0, j) + pulled(0, i) * row[j]);
        terms.largest(0, i) = small::max(terms.largest(0, i), information(i, i));
      }
    }
  }

  void to_components(const double* map, Terms& terms) const {
    // entries = map' entries, where a scalar's entries lie `along` apart, and the scalars `across`.
    const auto pull_back = [&](std::vector<V>& entries, int count, int along, int across) {
      terms.spare.assign(entries.size(), 0);
      for (int s = 0; s < m_; ++s) {
        for (int i = 0; i < m_; ++i) {
          const V share = map[s * m_ + i];
          for (int j = 0; j < count && share != 0; ++j)
            terms.spare[i * across + j * along] += share * entries[s * across + j * along];
        }
      }
      entries.swap(terms.spare);
    };
    pull_back(terms.of_rows, n_, 1, n_);
    pull_back(terms.of_sensor, m_, 1, m_);
    pull_back(terms.of_sensor, m_, m_, 1);
  }

  /// The terms of step k, which so many steps have.
  void subtract(const Terms& terms, double times, std::size_t k, Gradient& sums) const {
    double* noise = entries_at(sums.measurement.noise, k);
    double* matrix = entries_at(sums.measurement.matrix, k);
    for (int i = 0; i < m_ * m_; ++i)
      noise[i] -= times / 2 * static_cast<double>(terms.of_sensor[i]);
    for (int s = 0; s < m_; ++s) {
      for (int j = 0; j < n_; ++j)
        matrix[s + j * m_] -= times * static_cast<double>(terms.of_rows[s * n_ + j]);
    }
    if (k + 1 == problem_.steps()) return;
    noise = entries_at(sums.transition.noise, k);
    matrix = entries_at(sums.transition.matrix, k);
    for_each_entry(terms.of_noise, [&](int i, int j) {
      noise[i * n_ + j] -= times / 2 * static_cast<double>(terms.of_noise(i, j));
      matrix[i + j * n_] -= times * static_cast<double>(terms.of_matrix(i, j));
    });
  }

  const GradientProblem& problem_;
  N n_;
  M m_;
  std::vector<std::size_t> record_of_;

  // By record.
  std::vector<Square> predicted_;
  std::vector<Square> moved_;     ///< F Pf
  std::unique_ptr<V[]> numbers_;  // NOLINT(*-avoid-c-arrays): what is not used is never touched
  std::vector<std::size_t> map_of_;
  std::vector<double> maps_;

  // Of the step in hand.
  std::vector<V> rows_;
  std::vector<double> variances_;
  Decorrelator decorrelator_;

  V amplification_ = 1;
};

}  // namespace twofilter::detail
