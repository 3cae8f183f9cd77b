// Compiled once with a target, for lanes, and once without: see smoother/CMakeLists.txt.
#ifdef TWOFILTER_TARGET
#include "small/lanes.hpp"
#define TWOFILTER_FLATTEN [[gnu::flatten]]
#else
#define TWOFILTER_FLATTEN
#endif

#include "recursions/switching.hpp"
#include "switching/bank_kernel.hpp"

namespace twofilter::kernel {
namespace {

/// Goes down the columns of some members, or down one column for all lanes.
template <class V, class Number, bool ForAllLanes = false>
struct Column {
  Number* at;
  std::size_t width;

  template <class... Parts>
  void read(Parts&... parts) {
    (read_one(parts), ...);
  }
  template <class... Parts>
  void write(const Parts&... parts) {
    (write_one(parts), ...);
  }

 private:
  void read_one(V& value) {
    value = ForAllLanes ? V(*at) : small::Lanes<V>::load(at);
    at += width;
  }
  void write_one(const V& value) {
    small::Lanes<V>::store(value, at);
    at += width;
  }
  template <class R, class C, bool L>
  void read_one(Matrix<V, R, C, L>& matrix) {
    for_each_entry(matrix, [&](int i, int j) { read_one(matrix(i, j)); });
  }
  template <class R, class C, bool L>
  void write_one(const Matrix<V, R, C, L>& matrix) {
    for_each_entry(matrix, [&](int i, int j) { write_one(matrix(i, j)); });
  }
};

template <class V, class N>
class BankSteps {
 public:
  static BankKernel kernel() {
    return {small::Lanes<V>::count,  each<&BankSteps::mix>,   each<&BankSteps::predict>,
            each<&BankSteps::take>,  each<&BankSteps::back>,  each<&BankSteps::fuse>,
            each<&BankSteps::merge>, each<&BankSteps::divide>};
  }

 private:
  BankSteps(const BankShape& shape, int member) : shape_(shape), member_(member) {
    if constexpr (!small::is_fixed<N>) n_ = shape.states;
  }

  template <auto Step, class... Tables>
  TWOFILTER_FLATTEN static void each(const BankShape& shape, Tables... tables) {
    for (int member = shape.first; member < shape.end; member += small::Lanes<V>::count)
      (BankSteps(shape, member).*Step)(tables...);
  }

  template <class Number>
  Column<V, Number> own(Number* table, std::size_t row = 0) const {
    return {table + row * shape_.width + member_, shape_.width};
  }
  Column<V, const double, true> of_member(const double* table, int member) const {
    return {table + member, shape_.width};
  }
  V number(const double* table, std::size_t row) const {
    return small::Lanes<V>::load(own(table, row).at);
  }

  template <class From>
  Normal<V, N> normal(From from) const {
    Normal<V, N> result{{One(), n_}, {n_, n_}};
    from.read(result.mean, result.factor);
    return result;
  }

  template <class From>
  Likelihood<V, N> likelihood(From from) const {
    Likelihood<V, N> result{0.0, {One(), n_}, {n_, n_}, {One(), n_}};
    from.read(result.log_scale, result.reference, result.weights, result.values);
    return result;
  }

  void put(const Likelihood<V, N>& later, double* table) const {
    own(table).write(later.log_scale, later.reference, later.weights, later.values);
  }

  struct Move {
    Square<V, N> transition;
    Lower<V, N> noise;
    Row<V, N> offset;
  };

  Move move(const double* moves) const {
    Move result{{n_, n_}, {n_, n_}, {One(), n_}};
    own(moves).read(result.transition, result.noise, result.offset);
    return result;
  }

  /// So many from `first` on, with zeros past the last.
  template <class M>
  std::pair<Matrix<V, M, N>, Row<V, M>> some_of(const BankScalars& scalars, int first, M m) const {
    std::pair<Matrix<V, M, N>, Row<V, M>> result{{m, n_}, {One(), m}};
    for_each_index(m, [&](int i) {
      if (first + i >= scalars.count) return;
      for (int j = 0; j < n_; ++j) result.first(i, j) = scalars.rows[(first + i) * n_ + j];
      result.second(0, i) = scalars.values[first + i];
    });
    return result;
  }

  void mix(const double* normals, const double* shares, double* mixed) const {
    const int first = member_ / shape_.group * shape_.group;
    const auto [mean, factor] = merged<V>(
        n_, shape_.group, [&](int i) { return normal(of_member(normals, first + i)); },
        [&](int i) { return number(shares, i); });
    own(mixed).write(mean, factor);
  }

  void predict(const double* moves, double* normals) const {
    const auto [mean, factor] = normal(own(normals));
    const auto [transition, noise, offset] = move(moves);
    own(normals).write(times_transposed(mean, transition) + offset,
                       predicted(factor, transition, noise));
  }

  void take(const BankScalars& scalars, double* normals, double* fits) const {
    Normal<V, N> estimate = normal(own(normals));
    Evidence<V> evidence;
    for (int i = 0; i < scalars.count; ++i) {
      const auto [row, value] = some_of(scalars, i, One());
      const auto innovation =
          update<V, N, One>(estimate.factor, estimate.mean, {row, value, V(1.0)});
      evidence.add(innovation);
      own(fits, 2 + i).write(innovation.variance);
    }
    own(normals).write(estimate.mean, estimate.factor);
    own(fits).write(evidence.log_density(), evidence.squared_distance);
  }

  void back(const BankScalars& scalars, const double* moves, const double* normals,
            double* likelihoods) const {
    Likelihood<V, N> later = likelihood(own(likelihoods));
    std::conditional_t<small::is_fixed<N>, small::Fixed<2>, int> at_once{};
    if constexpr (!small::is_fixed<N>) at_once = scalars.count;
    for (int first = 0; first < scalars.count; first += at_once) {
      const auto [rows, values] = some_of(scalars, first, at_once);
      take_in(later, rows, values);
    }
    const auto [transition, noise, offset] = move(moves);
    step_back(later, transition, noise, offset, normal(own(normals)).mean);
    put(later, likelihoods);
  }

  void fuse(const double* normals, const double* likelihoods, double* pairs) const {
    const Normal<V, N> forward = normal(own(normals));
    Column<V, double> to = own(pairs);
    for (int next = 0; next < shape_.members; ++next) {
      const Likelihood<V, N> later = likelihood(of_member(likelihoods, next));
      Evidence<V> evidence;
      const auto [mean, factor] = fused_pair(forward, later, evidence);
      to.write(later.log_scale + evidence.log_density(), evidence.squared_distance, mean, factor);
    }
  }

  void merge(const double* normals, const double* pairs, const double* shares, double* fused,
             double* smoothed) const {
    const std::size_t rows = BankRows{n_}.pair();
    const auto [mean, factor] = merged<V>(
        n_, shape_.members, [&](int i) { return normal(own(pairs, i * rows + 2)); },
        [&](int i) { return number(shares, i); });
    V distance = 0.0;
    for (int i = 0; i < shape_.members; ++i)
      distance += number(shares, i) * number(pairs, i * rows + 1);
    own(fused, 1).write(distance, mean, factor);
    const Normal<V, N> forward = normal(own(normals));
    own(smoothed).write(forward.mean + times_transposed(mean, forward.factor),
                        forward.factor * factor);
  }

  void divide(const double* normals, const double* fused, double* likelihoods, double* done) const {
    const Normal<V, N> estimate = normal(own(fused, 2));
    const V most_distance = most_quotient_distance(number(fused, 1));
    const Quotient<V, N> quotient = [&] {
      if constexpr (is_general<V, N>) {
        if (number(done, 0) == 0) return quotient_by_svd(estimate, most_distance);
      }
      return quotient_by_cholesky(estimate, most_distance);
    }();
    put(as_likelihood(quotient, normal(own(normals))), likelihoods);
    own(done).write(quotient.holds);
  }

  const BankShape& shape_;
  int member_;
  N n_{};
};

}  // namespace

#ifdef TWOFILTER_TARGET
BankKernel lanes_bank_kernel(int states) {
  using small::Fixed, small::Pack;
  static_assert(smallest_bank_in_lanes == 4 && largest_bank_in_lanes == 6);
  if (states == 4) return BankSteps<Pack, Fixed<4>>::kernel();
  return states == 5 ? BankSteps<Pack, Fixed<5>>::kernel() : BankSteps<Pack, Fixed<6>>::kernel();
}
#else
BankKernel general_bank_kernel() { return BankSteps<double, int>::kernel(); }
#endif

}  // namespace twofilter::kernel
