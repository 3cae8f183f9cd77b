#include "execution/settled.hpp"

#include <numbers>

#include "execution/records.hpp"
#include "recursions/rounding_error.hpp"
#include "recursions/steady_state.hpp"

namespace twofilter::detail {
namespace {

template <class N>
class SettledOfSize final : public SettledStretches {
 public:
  using Vector = kernel::Row<double, N>;
  using Triangle = kernel::Lower<double, N>;

  SettledOfSize(const kernel::ConstantStep<N>& step, kernel::SteadyState<N> steady, Vector least)
      : n_(step.noise.rows()),
        steady_(std::move(steady)),
        gains_(step, steady_.factor),
        least_(std::move(least)),
        covariance_(times_transposed(steady_.factor, steady_.factor)) {}

  [[nodiscard]] std::size_t transient() const override { return steady_.transient; }

  kernel::Report filter(const kernel::Job& job, bool smoothing, StretchValues own) override {
    const kernel::Layout layout = job.layout;
    const std::size_t width = n_ + layout.scalars;
    Trace trace(new double[width * (smoothing ? job.steps : 1)]);
    Vector mean = zeros();
    kernel::load(mean, kernel::store(steady_.factor, own.start.data()));
    kernel::store(mean, trace.get());
    Vector largest = zeros();
    Vector offset = zeros();
    double squares = 0;
    for (std::size_t k = 1; k < job.steps;) {
      const kernel::Source::Records records = job.source->read(k);
      const double* record = records.first;
      for (std::size_t end = k + records.count; k < end; ++k, record += layout.input_size()) {
        double* kept = trace.get() + (smoothing ? k * width : 0);
        kernel::load(offset, record + layout.offset());
        const auto value = [&](std::size_t i) { return record[layout.value(static_cast<int>(i))]; };
        mean = gains_.forward(mean, offset, value, kept + n_);
        kernel::store(mean, kept);
        for (std::size_t i = n_; i < width; ++i) squares += kept[i] * kept[i];
        keep_largest(largest, mean);
      }
    }
    kernel::store(mean, kernel::store(steady_.factor, own.forward_end.data()));
    if (smoothing) traces_.push_back(std::move(trace));
    return report_of(job.steps - 1, squares, largest);
  }

  double smooth(const kernel::Job& job, StretchValues own, StretchValues next) override {
    const kernel::Layout layout = job.layout;
    const std::size_t width = n_ + layout.scalars;
    const Trace trace = std::move(traces_.back());
    traces_.pop_back();
    const auto forward_mean = [&](std::size_t k) {
      Vector mean = zeros();
      kernel::load(mean, trace.get() + k * width);
      return mean;
    };
    const Triangle smoothed = gram(smoothed_factor());
    Vector pull = pull_of(layout, next, forward_mean(job.steps - 1));
    const auto keep_estimate = [&](std::size_t k, std::span<double> to) {
      kernel::store(forward_mean(k) + pull * covariance_, kernel::store(smoothed, to.data()));
    };
    keep_estimate(job.steps - 1, own.smoothed_end);

    const kernel::Sink::Room room = job.sink->room();
    for (std::size_t i = 0; i < room.count; ++i)
      kernel::store(smoothed, room.first + i * layout.output_size());
    job.sink->expect_one_covariance();
    Vector largest = zeros();
    for (std::size_t end = job.steps; end > 0;) {
      const std::size_t begin = end - std::min(end, room.count);
      for (std::size_t k = end; k-- > begin;) {
        kernel::store(forward_mean(k) + pull * covariance_,
                      room.first + (k - begin) * layout.output_size() + layout.mean(0));
        keep_largest(largest, pull);
        if (k > 0) pull = gains_.backward(pull, trace.get() + k * width + n_);
      }
      job.sink->write(begin, end - begin);
      end = begin;
    }
    keep_estimate(0, own.smoothed_start);
    put_information(layout, pull, forward_mean(0), own);
    return error_of_pulls(smoothed, largest);
  }

 private:
  /// For each step, the forward mean and then the standardised innovations.
  using Trace = std::unique_ptr<double[]>;  // NOLINT(*-avoid-c-arrays): a vector would fill it
  /// As in a RoundingError.
  static constexpr double unit = 4 * small::epsilon<double>;

  [[nodiscard]] Vector zeros() const { return {kernel::One(), n_}; }

  void keep_largest(Vector& largest, const Vector& values) const {
    for (int i = 0; i < n_; ++i) largest(0, i) = std::max(largest(0, i), std::abs(values(0, i)));
  }

  [[nodiscard]] kernel::Report report_of(std::size_t steps, double squares,
                                         const Vector& largest) const {
    kernel::Cancellation<double> cancellation;
    double logs = 0;
    for (const kernel::ScalarGain<N>& scalar : gains_.scalars) {
      cancellation.add(0, scalar.row * scalar.inverse_deviation, steady_.scales, largest, 0);
      logs += std::log(2 * std::numbers::pi) - 2 * std::log(scalar.inverse_deviation);
    }
    const bool is_finite = std::isfinite(squares + logs + kernel::dot(largest, largest));
    return {.rounding_error = is_finite ? unit * std::sqrt(cancellation.of_data) : HUGE_VAL,
            .log_likelihood = -0.5 * (static_cast<double>(steps) * logs + squares),
            .misfit = squares,
            .value_size = std::sqrt(cancellation.of_values)};
  }

  [[nodiscard]] Triangle smoothed_factor() const {
    Triangle factor = steady_.factor;
    const auto rows = transposed(steady_.weights);
    for (int j = 0; j < n_; ++j) std::ignore = kernel::ScalarGain<N>(factor, row(rows, j), 1);
    return factor;
  }

  /// That of the later measurements, on a state with this forward mean.
  [[nodiscard]] Vector pull_of(const kernel::Layout& layout, StretchValues later,
                               const Vector& mean) const {
    Triangle factor = steady_.factor;
    std::vector<kernel::ScalarGain<N>> scalars;
    Vector standardised = zeros();
    Vector shift = zeros();
    for (int j = 0; j < n_; ++j) {
      Vector measured = zeros();
      for (int i = j; i < n_; ++i) measured(0, i) = later.information(layout, j, i);
      const auto& scalar = scalars.emplace_back(factor, measured, 1);
      standardised(0, j) =
          scalar.inverse_deviation * (-later.information(layout, j, n_) -
                                      kernel::dot(measured, mean) - kernel::dot(measured, shift));
      shift += scalar.gain * standardised(0, j);
    }
    Vector pull = zeros();
    for (int j = n_; j-- > 0;) scalars[j].pull_back(pull, standardised(0, j));
    return pull;
  }

  /// The inverse of that. A trace of information on every state lets the weights be solved with.
  void put_information(const kernel::Layout& layout, const Vector& pull, const Vector& mean,
                       StretchValues to) const {
    constexpr double trace = 1e-8;
    kernel::Square<double, N> least(n_, n_);
    for (int i = 0; i < n_; ++i) least(i, i) = trace / std::sqrt(steady_.scales(0, i));
    const Triangle weights = triangularised(steady_.weights, std::move(least));
    const Vector values =
        transposed(solve(weights, transposed(pull))) + (pull * covariance_ + mean) * weights;
    kernel::store(values * -1.0, kernel::store(weights, to.misfit(layout).data()));
  }

  /// An error of the pull never grows in the norm of the forward covariance, and those of a
  /// transient's steps add up.
  [[nodiscard]] double error_of_pulls(const Triangle& smoothed, const Vector& largest) const {
    const Vector terms =
        kernel::squared(largest) * kernel::squared(gains_.closed_loop) + kernel::squared(largest);
    double narrowing = 0;
    double size = 0;
    for (int i = 0; i < n_; ++i) {
      narrowing = std::max(narrowing, covariance_(i, i) / (smoothed(i, i) + least_(0, i)));
      size += covariance_(i, i) * terms(0, i);
    }
    const double error =
        unit * std::sqrt(narrowing * (1 + size * static_cast<double>(transient())));
    return std::isnan(error) ? HUGE_VAL : error;
  }

  N n_;
  kernel::SteadyState<N> steady_;
  kernel::SteadyGains<N> gains_;
  Vector least_;
  kernel::Square<double, N> covariance_;  // of the forward filter
  std::vector<Trace> traces_;
};

}  // namespace

std::unique_ptr<SettledStretches> SettledStretches::of(const kernel::Job& job,
                                                       std::size_t most_steps) {
  // A covariance keeps the square of the share that a mean keeps of its start.
  const double left = std::min(std::sqrt(1e-3 * job.tolerance), 1e-6);
  std::unique_ptr<SettledStretches> result;
  small::with_size_among<1, 2, 3, 4>(job.layout.states, [&]<class N>(N n) {
    const kernel::Source::Records records = job.source->read(1);
    const kernel::Input<double, N> input(job, n, 1, records.first, records.factored, 1);
    kernel::ConstantStep<N> step{input.transition(), input.noise_factor(), {}, {}};
    input.for_each_scalar([&](int i) {
      step.rows.push_back(input.row(i));
      step.variances.push_back(input.variance(i));
    });
    kernel::Row<double, N> least(kernel::One(), n);
    if (job.least_variances != nullptr) kernel::load(least, job.least_variances);
    if (auto steady = kernel::SteadyState<N>::of(step, least, left, most_steps))
      result = std::make_unique<SettledOfSize<N>>(step, *std::move(steady), std::move(least));
  });
  return result;
}

}  // namespace twofilter::detail
