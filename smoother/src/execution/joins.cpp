#include "execution/joins.hpp"

#include <cmath>

#include "execution/records.hpp"
#include "recursions/pieces.hpp"

namespace twofilter::detail {
namespace {

constexpr std::size_t estimates_per_stretch = 4;

template <class N>
void load_piece(kernel::Piece<double, N>& piece, const double* from) {
  kernel::load(piece.misfit, kernel::load(piece.factor, kernel::load(piece.means, from)));
}

/// An output record, or one with a factor in place of its covariance.
struct EstimateRecord {
  const double* values;
  bool factored;

  [[nodiscard]] double covariance(int i, int j) const {
    const double* row = values + i * (i + 1) / 2;
    if (!factored) return row[j];
    double sum = 0;
    for (int k = 0; k <= j; ++k) sum += row[k] * values[j * (j + 1) / 2 + k];
    return sum;
  }
};

/// The largest difference, in deviations. That of a mean counts only beyond the rounding of the
/// large values, which no filter avoids.
double record_difference(const kernel::Layout& layout, EstimateRecord a, EstimateRecord b,
                         double value_size, const double* least_variances) {
  constexpr double rounding = 32 * small::epsilon<double>;
  // A state far narrower than any innovation passes its rounding on to no other.
  constexpr double most_narrowing = 1e3;
  const double* means = a.values + layout.mean(0);
  std::array<double, kernel::largest_in_lanes> inverses{};
  double size = 0;
  for (int i = 0; i < layout.states; ++i) {
    const double least = least_variances != nullptr ? least_variances[i] : 0;
    inverses.at(i) = 1 / std::sqrt(a.covariance(i, i) + least + small::negligible);
    size =
        std::max(size, std::min(std::abs(means[i]) * inverses.at(i), most_narrowing * value_size));
  }
  double worst = 0;
  const auto note = [&](double miss) {
    worst = std::isnan(miss) ? HUGE_VAL : std::max(worst, miss);
  };
  for (int i = 0; i < layout.states; ++i) {
    const double miss = std::abs(means[i] - b.values[layout.mean(0) + i]);
    note((miss - rounding * std::abs(means[i])) * inverses.at(i) - rounding * size);
    for (int j = 0; j <= i; ++j)
      note(std::abs(a.covariance(i, j) - b.covariance(i, j)) * inverses.at(i) * inverses.at(j));
  }
  return worst;
}

}  // namespace

Joins::Joins(const SequenceKind& kind, std::size_t stretches, std::pmr::memory_resource* memory)
    : layout_{kind.states, 1},
      least_variances_(kind.least_variances),
      size_(layout_.piece_size() + estimates_per_stretch * layout_.output_size()),
      values_(size_ * stretches, memory) {}

StretchValues Joins::operator[](std::size_t stretch) {
  const std::span<double> all = std::span(values_).subspan(stretch * size_, size_);
  const std::size_t size = layout_.output_size();
  const auto estimate = [&](std::size_t i) { return all.subspan(i * size, size); };
  return {all.last(layout_.piece_size()), estimate(0), estimate(1), estimate(2), estimate(3)};
}

// For so few states, a size that is not fixed would make the joins a large part of the time.
void Joins::carry_forward(std::size_t first, std::size_t last) {
  small::with_size_among<2, 3, 4>(layout_.states, [&]<class N>(N n) {
    kernel::Piece<double, N> piece({n, n}, {n, n});
    kernel::Lower<double, N> factor(n, n);
    kernel::Row<double, N> mean(kernel::One(), n);
    kernel::load(mean, kernel::load(factor, (*this)[first].start.data()));
    for (std::size_t i = first; i < last; ++i) {
      load_piece(piece, (*this)[i].piece.data());
      piece.carry(mean, factor);
      kernel::store(mean, kernel::store(factor, (*this)[i + 1].start.data()));
    }
  });
}

void Joins::carry_back(std::size_t first, std::size_t last) {
  small::with_size_among<2, 3, 4>(layout_.states, [&]<class N>(N n) {
    kernel::Piece<double, N> piece({n, n}, {n, n});
    kernel::Piece<double, N> later = piece;
    load_piece(later, (*this)[last].piece.data());
    for (std::size_t i = last; i-- > first;) {
      load_piece(piece, (*this)[i].piece.data());
      piece.learn_from(later);
      kernel::store(piece.misfit, (*this)[i].misfit(layout_).data());
      std::swap(piece, later);
    }
  });
}

double Joins::disagreement(std::size_t earlier, std::size_t later, double value_size) {
  const StretchValues a = (*this)[earlier];
  const StretchValues b = (*this)[later];
  return std::max(
      record_difference(layout_, {a.forward_end.data(), true}, {b.start.data(), true}, value_size,
                        least_variances_),
      record_difference(layout_, {a.smoothed_end.data(), false}, {b.smoothed_start.data(), false},
                        value_size, least_variances_));
}

}  // namespace twofilter::detail
