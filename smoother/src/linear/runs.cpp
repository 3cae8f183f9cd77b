#include "runs.hpp"

#include "execution/precision_fallback.hpp"
#include "linear/estimates_sink.hpp"
#include "linear/model_source.hpp"
#include "linear/tasks.hpp"
#include "recursions/observer.hpp"
#include "small/armadillo.hpp"

namespace twofilter::detail {
namespace {

/// The records of the first run, widened to hold the values of all.
class RunsSource final : public kernel::Source {
 public:
  RunsSource(const Part& part, std::span<const arma::mat> measurements)
      : first_({&part, 1}, 1),
        scalars_(part.model->measurement, *part.block),
        measurements_(measurements),
        layout_{first_.layout().states, first_.layout().scalars,
                static_cast<int>(measurements.size())},
        record_(layout_.input_size()),
        values_(layout_.scalars) {}

  [[nodiscard]] kernel::Layout layout() const { return layout_; }

  Records read(std::size_t step) override {
    if (step < held_from_ || step >= held_from_ + held_.count) {
      held_ = first_.read(step);
      held_from_ = step;
    }
    std::copy_n(held_.first + (step - held_from_) * first_.layout().input_size(), layout_.offset(1),
                record_.begin());
    const Scalars& scalars = scalars_.at(step, measurements_[0].colptr(step));
    scalars.put(layout_, record_.data(), 1);
    for (int run = 1; run < layout_.runs; ++run) {
      std::copy_n(&record_[layout_.offset()], layout_.states, &record_[layout_.offset(run)]);
      scalars_.values(step, measurements_[run].colptr(step), values_.data());
      for (int i = 0; i < static_cast<int>(scalars.values.n_elem); ++i)
        record_[layout_.value(i) + run] = values_[i];
    }
    return {record_.data(), 1, held_.factored};
  }

  const double* factor(std::size_t step) override { return first_.factor(step); }

 private:
  ModelSource first_;
  Decorrelator scalars_;
  std::span<const arma::mat> measurements_;
  kernel::Layout layout_;
  std::vector<double> record_;
  std::vector<double> values_;
  Records held_{};
  std::size_t held_from_ = 0;
};

class RunsRecorder final : public kernel::Observer {
 public:
  explicit RunsRecorder(std::size_t steps) : steps_(steps) {}

  void predicted(std::size_t step, const kernel::Moments& estimate) override {
    keep(runs.predicted, step, estimate);
  }
  void filtered(std::size_t step, const kernel::Moments& estimate,
                const std::optional<kernel::Roots>& /*roots*/) override {
    keep(runs.forward, step, estimate);
  }
  void smoothed(std::size_t step, const kernel::Moments& estimate) override {
    keep(runs.smoothed, step, estimate);
  }
  void backward(std::size_t step, const kernel::Moments& estimate, const kernel::Roots& /*roots*/,
                const kernel::Plain& cross_covariance) override {
    keep(runs.backward, step, estimate);
    runs.cross_covariances.resize(steps_);
    runs.cross_covariances[step] = small::to_arma(cross_covariance);
  }

  Runs runs;

 private:
  void keep(RunEstimates& into, std::size_t step, const kernel::Moments& estimate) const {
    into.means.resize(steps_);
    into.covariances.resize(steps_);
    into.means[step] =
        arma::mat(estimate.means.data(), estimate.means.columns(), estimate.means.rows());
    const arma::mat factor = small::to_arma(estimate.factor);
    into.covariances[step] = factor * factor.t();
  }

  std::size_t steps_;
};

Runs smooth_exact_run(const Model& model, const arma::mat& measurements, double tolerance) {
  const auto run = [&](Method method) {
    RunsRecorder recorder(measurements.n_cols);
    estimate({.model = &model, .measurements = &measurements, .observer = &recorder},
             {method, tolerance});
    return std::move(recorder.runs);
  };
  try {
    return run(Method::equivalent);
  } catch (const MethodError&) {
    return run(Method::likelihood);
  }
}

}  // namespace

// An exact measurement has to be checked against each run's own past.
bool shares_covariances(const Model& model, const arma::mat& measurements) {
  return !find_blocks(model, measurements, false)[0].exact;
}

Runs smooth_runs(const Model& model, std::span<const arma::mat> measurements, double tolerance) {
  const Block block = find_blocks(model, measurements[0], false)[0];
  const std::size_t steps = measurements[0].n_cols;
  if (block.exact) return smooth_exact_run(model, measurements[0], tolerance);
  std::exception_ptr error;
  const Part part{&model, measurements.data(), &block, &error};
  RunsRecorder recorder(steps);
  const auto run = [&](const kernel::Kernel& kernel, kernel::BackwardPass pass,
                       std::span<const std::size_t> /*chosen*/, kernel::Reports& reports) {
    recorder.runs = {};
    RunsSource source(part, measurements);
    EstimatesSink unconnected(source.layout(), 1, steps, thread_memory());
    kernel.run(pass,
               {.layout = source.layout(),
                .steps = steps,
                .tolerance = tolerance,
                .source = &source,
                .sink = &unconnected,
                .observer = &recorder},
               reports);
  };
  const SequenceKind kind{.states = static_cast<int>(block.states.n_elem), .observed = true};
  Outcome outcome = run_until_accurate(1, kind, {Method::equivalent, tolerance}, run)[0];
  if (!(outcome.report.rounding_error <= tolerance))
    outcome = run_until_accurate(1, kind, {Method::likelihood, tolerance}, run)[0];
  if (error) std::rethrow_exception(error);
  require_accurate(outcome, {Method::automatic, tolerance});
  return std::move(recorder.runs);
}

}  // namespace twofilter::detail
