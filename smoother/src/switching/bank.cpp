#include "switching/bank.hpp"

#include "execution/kernels.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

using kernel::BankKernel, kernel::BankRows, kernel::BankShape;

BankKernel bank_kernel(int states) {
#ifdef TWOFILTER_HAS_AVX2
  if (kernel::supported_targets().size() == 1) return kernel::general_bank_kernel();
#endif
  const bool has_lanes =
      states >= kernel::smallest_bank_in_lanes && states <= kernel::largest_bank_in_lanes;
  return has_lanes ? kernel::lanes_bank_kernel(states) : kernel::general_bank_kernel();
}

BankShape bank_shape(int states, int members) {
  const int lanes = bank_kernel(states).lanes;
  return {states, members, static_cast<std::size_t>((members + lanes - 1) / lanes * lanes)};
}

kernel::BankScalars view_of(const WhiteScalars& scalars) {
  return {scalars.rows.data(), scalars.values.data(), static_cast<int>(scalars.values.size())};
}

/// How wide an innovation is depends on those before it, so this keeps the order of the sensors out
/// of the weights.
WhiteScalars sharpest_first(const WhiteScalars& scalars) {
  const std::size_t count = scalars.values.size();
  const arma::mat rows(scalars.rows.data(), scalars.rows.size() / count, count);
  WhiteScalars sorted;
  for (const arma::uword i : arma::uvec(arma::stable_sort_index(-arma::sum(arma::square(rows))))) {
    sorted.rows.insert(sorted.rows.end(), rows.begin_col(i), rows.end_col(i));
    sorted.values.push_back(scalars.values[i]);
  }
  return sorted;
}

/// Turns logarithms of weights, `stride` apart, into shares that sum to 1. Returns the logarithm of
/// their sum.
double to_shares(double* weights, int count, std::size_t stride) {
  constexpr double no_share = -200;
  double* end = weights + count * stride;
  double largest = *weights;
  for (double* at = weights; at != end; at += stride) largest = std::max(largest, *at);
  double sum = 0;
  for (double* at = weights; at != end; at += stride)
    sum += * at = *at == largest ? 1 : (*at - largest < no_share ? 0 : std::exp(*at - largest));
  const double scale = 1 / sum;
  for (double* at = weights; at != end; at += stride) *at *= scale;
  return largest + std::log(sum);
}

}  // namespace

void BankMove::set_step(int member, int members, const LinearStep& step) {
  const BankShape shape = bank_shape(step.matrix.rows(), members);
  steps.resize(BankRows{shape.states}.move() * shape.width);
  std::size_t at = member;
  const auto put = [&](double value) { steps[std::exchange(at, at + shape.width)] = value; };
  for_each_entry(step.matrix, [&](int i, int j) { put(step.matrix(i, j)); });
  for_each_entry(step.factor, [&](int i, int j) { put(step.factor(i, j)); });
  for (const double value : step.offset) put(value);
}

Bank::Bank(const arma::vec& probabilities, const arma::vec& mean, const arma::mat& factor)
    : shape_(bank_shape(static_cast<int>(mean.n_elem), static_cast<int>(probabilities.n_elem))),
      table_((2 + BankRows{states()}.normal()) * shape_.width) {
  for (int j = 0; j < size(); ++j) {
    table_[j] = std::log(probabilities[j]);
    set(j, mean, factor);
  }
  normalise();
}

void Bank::set(int member, const arma::vec& mean, const arma::mat& factor) {
  std::size_t at = member;
  const auto put = [&](double value) { normals()[std::exchange(at, at + shape_.width)] = value; };
  for (const double value : mean) put(value);
  for (int i = 0; i < states(); ++i) {
    for (int j = 0; j <= i; ++j) put(factor(i, j));
  }
}

void Bank::widen(double factor) {
  for (double* at = normals() + states() * shape_.width; at != table_.data() + table_.size(); ++at)
    *at *= factor;
}

void Bank::keep(const std::function<bool(int)>& is_kept) {
  for (int j = 0; j < size(); ++j) {
    if (!is_kept(j)) table_[j] = -HUGE_VAL;
  }
  normalise();
}

double Bank::normalise() {
  double* probabilities = &table_[shape_.width];
  std::copy_n(table_.data(), size(), probabilities);
  const double total = to_shares(probabilities, size(), 1);
  if (!std::isfinite(total))
    throw MethodError("model", {},
                      "its numbers overflow; a measurement or a variance is too large");
  for (int j = 0; j < size(); ++j) table_[j] -= total;
  return total;
}

void Bank::add_spread(int member, int count, double weight, const double* mean,
                      double* covariance) const {
  const std::size_t width = shape_.width;
  const double* own = normals() + member;
  const double* factor = own + states() * width;
  for (int i = 0, first = 0; i < count; first += ++i) {
    const double gap = own[i * width] - mean[i];
    for (int j = 0, other = 0; j <= i; other += ++j) {
      double sum = gap * (own[j * width] - mean[j]);
      for (int k = 0; k <= j; ++k) sum += factor[(first + k) * width] * factor[(other + k) * width];
      covariance[j * count + i] = covariance[i * count + j] += weight * sum;
    }
  }
}

void Bank::moments_of(int member, int count, double* mean, double* covariance) const {
  for (int i = 0; i < count; ++i) mean[i] = normals()[i * shape_.width + member];
  std::fill_n(covariance, count * count, 0.0);
  add_spread(member, count, 1, mean, covariance);
}

void Bank::moments(int count, double* mean, double* covariance) const {
  const auto main = std::max_element(table_.data(), table_.data() + size()) - table_.data();
  for (int i = 0; i < count; ++i) {
    const double* means = normals() + i * shape_.width;
    double shift = 0;
    for (int j = 0; j < size(); ++j) shift += probability(j) * (means[j] - means[main]);
    mean[i] = means[main] + shift;
  }
  std::fill_n(covariance, count * count, 0.0);
  for (int j = 0; j < size(); ++j) add_spread(j, count, probability(j), mean, covariance);
}

Bank Bank::advanced(const BankMove& move) const {
  const BankKernel kernel = bank_kernel(states());
  Bank next = *this;
  if (const int group = move.log_switching.rows(); group > 0) {
    small::Storage<double> shares(group * shape_.width);
    for (int j = 0; j < size(); ++j) {
      const int first = j / group * group;
      for (int i = 0; i < group; ++i)
        shares[i * shape_.width + j] = table_[first + i] + move.log_switching(i, j - first);
      next.table_[j] = to_shares(&shares[j], group, shape_.width);
      next.table_[shape_.width + j] = std::exp(next.table_[j]);
    }
    BankShape shape = shape_;
    shape.group = group;
    (group < size() ? kernel::general_bank_kernel() : kernel)
        .mix(shape, normals(), shares.data(), next.normals());
  }
  if (!move.steps.empty()) kernel.predict(shape_, move.steps.data(), next.normals());
  return next;
}

BankFit Bank::update(const WhiteScalars& scalars, double widest) {
  if (scalars.values.empty()) return {0, 1, 0};
  const std::size_t width = shape_.width;
  small::Storage<double> fits((2 + scalars.values.size()) * width);
  const WhiteScalars sorted = std::isinf(widest) ? WhiteScalars() : sharpest_first(scalars);
  bank_kernel(states()).update(shape_, view_of(std::isinf(widest) ? scalars : sorted), normals(),
                               fits.data());
  double largest = 1;
  for (int j = 0; j < size(); ++j) {
    fits[j] = table_[j] += fits[j];
    for (std::size_t at = 2 * width + j; at < fits.size(); at += width) {
      largest = std::max(largest, fits[at]);
      if (fits[at] > widest * widest) table_[j] += std::log(std::sqrt(fits[at]) / widest);
    }
  }
  const double total = normalise();
  double squares = 0;
  for (int j = 0; j < size(); ++j) squares += probability(j) * fits[width + j];
  return {scalars.log_scale + (std::isinf(widest) ? total : to_shares(fits.data(), size(), 1)),
          std::sqrt(largest), squares};
}

BackwardBank::BackwardBank(const Bank& last)
    : likelihoods_(BankRows{last.states()}.likelihood() * last.shape_.width),
      pairs_(last.size() * last.shape_.width * BankRows{last.states()}.pair()),
      shares_(last.size() * last.shape_.width),
      fused_(BankRows{last.states()}.pair() * last.shape_.width),
      done_(last.shape_.width) {
  const std::size_t width = last.shape_.width;
  std::copy_n(last.normals(), last.states() * width, &likelihoods_[width]);
}

double BackwardBank::fuse(const BankMove& move, double widest, const Bank& forward,
                          Bank& smoothed) {
  const BankShape& shape = forward.shape_;
  const BankKernel kernel = bank_kernel(shape.states);
  kernel.fuse(shape, forward.normals(), likelihoods_.data(), pairs_.data());
  for_each_entry(move.log_switching, [&](int mode, int next) {
    const double* pair = &pairs_[next * fused_.size() + mode];
    double& share = shares_[next * shape.width + mode] = move.log_switching(mode, next) + *pair;
    for (int i = 0; !std::isinf(widest) && i < shape.states; ++i) {
      const double narrowed = pair[(2 + shape.states + i * (i + 3) / 2) * shape.width];
      share -= std::log(std::min(narrowed * widest, 1.0));
    }
  });
  for (int j = 0; j < shape.members; ++j)
    smoothed.table_[j] += fused_[j] = to_shares(&shares_[j], shape.members, shape.width);
  kernel.merge(shape, forward.normals(), pairs_.data(), shares_.data(), fused_.data(),
               smoothed.normals());
  return smoothed.normalise();
}

Bank BackwardBank::step_back(const WhiteScalars& scalars, const BankMove& move,
                             const Bank& filtered, double widest, Bank* other) {
  const BankShape& shape = filtered.shape_;
  const BankKernel kernel = bank_kernel(shape.states);
  const double* forward = filtered.normals();
  kernel.step_back(shape, view_of(scalars), move.steps.data(), forward, likelihoods_.data());
  if (other != nullptr) fuse(move, widest, Bank(*other), *other);
  Bank smoothed = filtered;
  const double total = fuse(move, widest, filtered, smoothed);

  std::ranges::fill(done_, 1.0);
  kernel.divide(shape, forward, fused_.data(), likelihoods_.data(), done_.data());
  for (int j = 0; j < shape.members; ++j) {
    if (done_[j] == 0) {
      kernel::general_bank_kernel().divide({shape.states, shape.members, shape.width, j, j + 1},
                                           forward, fused_.data(), likelihoods_.data(),
                                           done_.data());
    }
    likelihoods_[j] += fused_[j] - total;
  }
  return smoothed;
}

}  // namespace twofilter::detail
