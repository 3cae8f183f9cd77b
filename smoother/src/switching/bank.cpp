#include "switching/bank.hpp"

#include <numeric>

#include "recursions/switching.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

using kernel::Normal;
using small::Fixed, small::Lower, small::One, small::Row, small::Square, small::Storage;

/// Two axes of constant velocity have unrolled code, also with a turn rate or accelerations.
template <class Work>
decltype(auto) with_size(int states, Work work) {
  if (states == 4) return work(Fixed<4>());
  if (states == 5) return work(Fixed<5>());
  if (states == 6) return work(Fixed<6>());
  return work(states);
}

template <class N>
Row<double, N> row_at(const double* values, N n) {
  Row<double, N> result(One(), n);
  std::copy_n(values, int{n}, result.data());
  return result;
}

template <class N>
Normal<N> member_of(const Bank& bank, int member, N n) {
  const double* next = bank.numbers(member) + 1;
  Normal<N> result{row_at(next, n), {n, n}};
  next += int{n};
  for_each_entry(result.factor, [&](int i, int j) { result.factor(i, j) = *next++; });
  return result;
}

template <class N>
void set_member(Bank& bank, int member, const Normal<N>& normal) {
  double* next = std::copy_n(normal.mean.data(), bank.states(), bank.numbers(member) + 1);
  for_each_entry(normal.factor, [&](int i, int j) { *next++ = normal.factor(i, j); });
}

template <class N>
typename kernel::Natural<double, N, One>::Link link_of(const LinearStep& step, N n) {
  typename kernel::Natural<double, N, One>::Link link{{n, n}, {n, n}};
  std::copy_n(step.matrix.data(), n * n, link.transition.data());
  for_each_entry(link.noise, [&](int i, int j) { link.noise(i, j) = step.factor(i, j); });
  return link;
}

/// Turns logarithms of weights into shares that sum to 1, and returns the logarithm of their sum.
double to_shares(Storage<double>& weights) {
  constexpr double no_share = -200;
  const double largest = *std::ranges::max_element(weights);
  double sum = 0;
  for (double& weight : weights)
    sum += weight = weight - largest < no_share ? 0 : std::exp(weight - largest);
  for (double& weight : weights) weight /= sum;
  return largest + std::log(sum);
}

/// Makes the probabilities sum to 1, and returns the logarithm of what they summed to.
double normalise(Bank& bank) {
  Storage<double> weights(bank.size());
  for (int j = 0; j < bank.size(); ++j) weights[j] = *bank.numbers(j);
  const double total = to_shares(weights);
  if (!std::isfinite(total))
    throw MethodError("model", {},
                      "its numbers overflow; a measurement or a variance is too large");
  for (int j = 0; j < bank.size(); ++j) *bank.numbers(j) -= total;
  return total;
}

template <class N>
void advance_bank(const Bank& from, const BankMove& move, Bank& to, N n) {
  Storage<Normal<N>> members;
  members.reserve(from.size());
  for (int j = 0; j < from.size(); ++j) members.push_back(member_of(from, j, n));
  Storage<double> shares(move.log_switching.rows());
  for (int j = 0; j < from.size(); ++j) {
    for (int i = 0; i < move.log_switching.rows(); ++i)
      shares[i] = *from.numbers(i) + move.log_switching(i, j);
    if (!shares.empty()) *to.numbers(j) = to_shares(shares);
    const Normal<N> start = shares.empty() ? members[j] : kernel::merged<N>(members, shares);
    if (move.steps.empty()) {
      set_member(to, j, start);
      continue;
    }
    const auto [transition, noise] = link_of(move.steps[j], n);
    set_member<N>(
        to, j,
        {times_transposed(start.mean, transition) + row_at(move.steps[j].offset.data(), n),
         kernel::predicted(start.factor, transition, noise)});
  }
}

template <class N>
BankFit update_bank(Bank& bank, const WhiteScalars& scalars, double widest, N n) {
  Storage<double> densities(bank.size());
  double stiffness = 1;
  for (int j = 0; j < bank.size(); ++j) {
    Normal<N> member = member_of(bank, j, n);
    kernel::Evidence evidence;
    double allowance = 0;
    for (std::size_t i = 0; i < scalars.values.size(); ++i) {
      const auto innovation = kernel::update<double, N, One>(
          member.factor, member.mean,
          {row_at(&scalars.rows[i * n], n), row_at(&scalars.values[i], One()), 1.0});
      evidence.add(innovation);
      stiffness = std::max(stiffness, innovation.variance);
      if (innovation.variance > widest * widest)
        allowance -= std::log(widest * innovation.inverse_deviation);
    }
    set_member(bank, j, member);
    densities[j] = *bank.numbers(j) += evidence.log_density();
    *bank.numbers(j) += allowance;
  }
  const double total = normalise(bank);
  return {scalars.log_scale + (std::isinf(widest) ? total : to_shares(densities)),
          std::sqrt(stiffness)};
}

template <class N>
class SizedBackwardBank final : public BackwardBank {
 public:
  SizedBackwardBank(const Bank& last, N n) : n_(n), shares_(last.size()), distances_(last.size()) {
    for (int j = 0; j < last.size(); ++j) {
      pairs_.push_back(member_of(last, j, n));
      later_.push_back({0, pairs_.back().mean, {n, n}, {One(), n}});
    }
    earlier_ = later_;
  }

  Bank step_back(const WhiteScalars& scalars, const BankMove& move, const Bank& filtered) override {
    const auto count = static_cast<int>(scalars.values.size());
    small::Matrix<double, int, N> rows(count, n_);
    std::ranges::copy(scalars.rows, rows.data());
    const Row<double, int> values = row_at(scalars.values.data(), count);
    for (int j = 0; j < filtered.size(); ++j) {
      kernel::step_back(later_[j], rows, values, link_of(move.steps[j], n_),
                        row_at(move.steps[j].offset.data(), n_),
                        row_at(filtered.numbers(j) + 1, n_));
    }
    Bank smoothed = filtered;
    for (int j = 0; j < filtered.size(); ++j) fuse(j, move, smoothed);
    const double total = normalise(smoothed);
    for (kernel::Likelihood<N>& each : earlier_) each.log_scale -= total;
    later_.swap(earlier_);
    return smoothed;
  }

 private:
  void fuse(int mode, const BankMove& move, Bank& bank) {
    const Normal<N> forward = member_of(bank, mode, n_);
    for (int next = 0; next < bank.size(); ++next) {
      shares_[next] = move.log_switching(mode, next);
      if (std::isinf(shares_[next])) continue;
      kernel::Evidence evidence;
      pairs_[next] = kernel::fused_pair(forward, later_[next], evidence);
      shares_[next] += later_[next].log_scale + evidence.log_density();
      distances_[next] = evidence.squared_distance();
    }
    const double log_mean = to_shares(shares_);
    const Normal<N> fused = kernel::merged<N>(pairs_, shares_);
    earlier_[mode] = kernel::divided(
        fused, forward, log_mean,
        std::inner_product(shares_.begin(), shares_.end(), distances_.begin(), 0.0));
    *bank.numbers(mode) += log_mean;
    set_member<N>(bank, mode,
                  {forward.mean + times_transposed(fused.mean, forward.factor),
                   forward.factor * fused.factor});
  }

  N n_;
  std::vector<kernel::Likelihood<N>> later_;
  std::vector<kernel::Likelihood<N>> earlier_;
  std::vector<Normal<N>> pairs_;
  Storage<double> shares_;
  Storage<double> distances_;
};

/// Adds a member's covariance about `mean`, times a weight, to the lower triangle.
void add_spread(const double* member, int states, int count, double weight, const double* mean,
                double* covariance) {
  const double* own = member + 1;
  const auto factor_row = [&](int i) { return own + states + i * (i + 1) / 2; };
  for (int i = 0; i < count; ++i) {
    for (int j = 0; j <= i; ++j) {
      covariance[j * count + i] = covariance[i * count + j] +=
          weight * std::inner_product(factor_row(j), factor_row(j + 1), factor_row(i),
                                      (own[i] - mean[i]) * (own[j] - mean[j]));
    }
  }
}

}  // namespace

Bank::Bank(const arma::vec& probabilities, const arma::vec& mean, const arma::mat& factor)
    : size_(static_cast<int>(probabilities.n_elem)),
      states_(static_cast<int>(mean.n_elem)),
      numbers_(size_ * stride()) {
  for (int j = 0; j < size_; ++j) {
    *numbers(j) = std::log(probabilities[j]);
    set(j, mean, factor);
  }
}

void Bank::set(int member, const arma::vec& mean, const arma::mat& factor) {
  set_member<int>(*this, member,
                  {row_at(mean.memptr(), states_), lower_part(small::from_arma(factor))});
}

void Bank::keep(const std::function<bool(int)>& is_kept) {
  for (int j = 0; j < size_; ++j) {
    if (!is_kept(j)) *numbers(j) = -HUGE_VAL;
  }
  normalise(*this);
}

void Bank::moments_of(int member, int count, double* mean, double* covariance) const {
  std::copy_n(numbers(member) + 1, count, mean);
  std::fill_n(covariance, count * count, 0.0);
  add_spread(numbers(member), states_, count, 1, mean, covariance);
}

void Bank::moments(int count, double* mean, double* covariance) const {
  Storage<double> shares(size_);
  for (int j = 0; j < size_; ++j) shares[j] = probability(j);
  const double* main = numbers(static_cast<int>(std::ranges::max_element(shares) - shares.begin()));
  for (int i = 1; i <= count; ++i) {
    double shift = 0;
    for (int j = 0; j < size_; ++j) shift += shares[j] * (numbers(j)[i] - main[i]);
    mean[i - 1] = main[i] + shift;
  }
  std::fill_n(covariance, count * count, 0.0);
  for (int j = 0; j < size_; ++j)
    add_spread(numbers(j), states_, count, shares[j], mean, covariance);
}

Bank Bank::advanced(const BankMove& move) const {
  Bank next = *this;
  with_size(states_, [&](auto n) { advance_bank(*this, move, next, n); });
  return next;
}

BankFit Bank::update(const WhiteScalars& scalars, double widest) {
  if (scalars.values.empty()) return {0, 1};
  return with_size(states_, [&](auto n) { return update_bank(*this, scalars, widest, n); });
}

std::unique_ptr<BackwardBank> BackwardBank::make(const Bank& last) {
  return with_size(last.states(), [&]<class N>(N n) -> std::unique_ptr<BackwardBank> {
    return std::make_unique<SizedBackwardBank<N>>(last, n);
  });
}

}  // namespace twofilter::detail
