#include "runs.hpp"

#include "execution/precision_fallback.hpp"
#include "linear/estimates_sink.hpp"
#include "linear/model_source.hpp"
#include "linear/tasks.hpp"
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

  [[nodiscard]] kernel::Layout layout() const override { return layout_; }
  [[nodiscard]] std::size_t steps() const override { return first_.steps(); }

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

void keep(Runs& runs, const kernel::Moments& shown, std::size_t steps) {
  const std::array stages{&runs.predicted, &runs.forward, &runs.backward, &runs.smoothed};
  RunEstimates& into = *stages.at(static_cast<std::size_t>(shown.stage));
  into.means.resize(steps);
  into.covariances.resize(steps);
  into.means[shown.step] = small::to_arma(shown.means).t();
  const arma::mat factor = small::to_arma(shown.factor);
  into.covariances[shown.step] = factor * factor.t();
  if (shown.stage != kernel::Stage::backward) return;
  runs.cross_covariances.resize(steps);
  runs.cross_covariances[shown.step] = small::to_arma(shown.cross_covariance);
}

Runs smooth_by(const Accuracy& accuracy, const Model& model,
               std::span<const arma::mat> measurements) {
  const Block block = find_blocks(model, measurements[0], false)[0];
  const std::size_t steps = measurements[0].n_cols;
  Runs runs;
  const kernel::Observer observer = [&](const kernel::Moments& shown) { keep(runs, shown, steps); };
  if (block.exact) {
    estimate({.model = &model, .measurements = measurements.data(), .observer = observer},
             accuracy);
    return runs;
  }
  std::exception_ptr error;
  const Part part{&model, measurements.data(), &block, &error};
  const auto with_job = [&](const JobRequest& request, const JobUser& use) {
    RunsSource source(part, measurements);
    EstimatesSink unconnected(source.layout(), 1, steps, accuracy.memory);
    kernel::Job job = job_for(accuracy, source, &unconnected, 1);
    job.observer = &observer;
    const arma::vec typical =
        request.has_floor ? typical_deviations(model, measurements[0]) : arma::vec();
    if (request.has_floor) job.typical_deviations = typical.memptr();
    use(job);
  };
  const SequenceKind kind{.states = static_cast<int>(block.states.n_elem), .observed = true};
  const Outcome outcome = run_until_accurate({kind, {&steps, 1}, with_job}, accuracy)[0];
  if (error) std::rethrow_exception(error);
  require_accurate(outcome, accuracy);
  return runs;
}

}  // namespace

// An exact measurement has to be checked against each run's own past.
bool shares_covariances(const Model& model, const arma::mat& measurements) {
  return !find_blocks(model, measurements, false)[0].exact;
}

Runs smooth_runs(const Model& model, std::span<const arma::mat> measurements, double tolerance) {
  try {
    return smooth_by({Method::equivalent, tolerance}, model, measurements);
  } catch (const MethodError&) {
    return smooth_by({Method::likelihood, tolerance}, model, measurements);
  }
}

}  // namespace twofilter::detail
