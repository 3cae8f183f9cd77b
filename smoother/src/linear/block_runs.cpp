#include "linear/block_runs.hpp"

#include <cmath>
#include <mutex>

#include "execution/precision_fallback.hpp"
#include "execution/verification.hpp"
#include "linear/details_sink.hpp"
#include "linear/estimates_sink.hpp"
#include "linear/fresh_noise.hpp"
#include "linear/model_source.hpp"

namespace twofilter::detail {

/// Of each state of a block, over all steps. Jobs on several threads may raise them.
class WidestVariances {
 public:
  explicit WidestVariances(arma::uword states) : values_(states, arma::fill::zeros) {}

  void raise(const arma::vec& variances) {
    const std::scoped_lock lock(raising_);
    values_ = arma::max(values_, variances);
  }
  [[nodiscard]] const arma::vec& values() const { return values_; }

 private:
  std::mutex raising_;
  arma::vec values_;
};

namespace {

/// As `Sequences::with_job`. Unless `deliver`, the job's sink is connected to nothing.
template <class Use>
void with_job_of(std::span<const TaskBlock> items, const JobRequest& request, bool deliver,
                 Use use) {
  std::exception_ptr tentative_error;
  std::vector<Part> parts;
  parts.reserve(request.lanes.size());
  for (const Stretch& stretch : request.lanes) {
    const auto& [task, block, widest] = items[stretch.sequence];
    parts.push_back({task->model, task->measurements, block,
                     request.tentative ? &tentative_error : &task->error, stretch});
  }
  const int lanes = request.kernel.lanes;
  const auto& [task, block, widest] = items[request.lanes[0].sequence];
  ModelSource source(parts, lanes, request.accuracy.memory);
  EstimatesSink sink(source.layout(), lanes, source.steps(), request.accuracy.memory);
  const bool smoothing = task->smoothed != nullptr && !request.forward_only;
  for (int lane = 0; smoothing && deliver && lane < std::ssize(parts); ++lane) {
    const Stretch& stretch = request.lanes[lane];
    sink.connect(lane, parts[lane].block->states, stretch, *items[stretch.sequence].task->smoothed);
  }
  kernel::Job job = job_for(request.accuracy, source, smoothing ? &sink : nullptr, parts.size());
  job.diffuse = static_cast<int>(block->diffuse.size());
  if (deliver && task->observer) job.observer = &task->observer;
  arma::vec typical;
  if (request.has_floor) {
    typical = typical_deviations(*task->model, *task->measurements)(block->states);
    job.typical_deviations = typical.memptr();
  }
  std::optional<DetailsSink> details;
  if (task->details != nullptr && !request.forward_only)
    job.details = &details.emplace(parts, lanes, *task->details);
  if (!block->least_variances.is_empty()) job.least_variances = block->least_variances.memptr();
  arma::vec variances;
  if (widest != nullptr) {
    variances.zeros(block->states.n_elem);
    sink.watch_variances(variances);
  }
  use(job, sink);
  if (widest != nullptr) widest->raise(variances);
  if (tentative_error) std::rethrow_exception(tentative_error);
}

/// As `Sequences::constant_spans`.
std::vector<Span> constant_spans(const TaskBlock& item, std::size_t least) {
  const Model& model = *item.task->model;
  const arma::mat& values = *item.task->measurements;
  const arma::uvec& components = item.block->components;
  if (components.is_empty() || model.transition.matrix.varies() ||
      model.transition.noise.varies() || model.measurement.matrix.varies() ||
      model.measurement.noise.varies())
    return {};
  std::vector<Span> spans;
  std::size_t first = 0;
  const auto end_before = [&](std::size_t k) {
    if (k - first >= least) spans.push_back({first, k - 1});
    first = k + 1;
  };
  const bool has_gaps = !all_finite(values.memptr(), values.n_elem);
  for (std::size_t k = 0; has_gaps && k < values.n_cols; ++k) {
    const auto is_missing = [&](arma::uword i) { return std::isnan(values.at(i, k)); };
    if (std::ranges::any_of(components, is_missing)) end_before(k);
  }
  end_before(values.n_cols);
  return spans;
}

Outcome run_with_repeats(const TaskBlock& item, const Accuracy& accuracy) {
  const Task& task = *item.task;
  const auto run = [&](const kernel::Kernel& kernel, kernel::BackwardPass pass, bool deliver) {
    Digest digest;
    const Stretch whole;
    const std::size_t steps = task.measurements->n_cols;
    const kernel::Observer observer = [&](const kernel::Moments& shown) {
      digest.keep(shown, steps);
      if (deliver) task.observer(shown);
    };
    const auto use = [&](kernel::Job job, EstimatesSink& sink) {
      job.exact = true;
      job.typical_deviations = item.block->scales.typical.memptr();
      if (task.observer) {
        job.observer = &observer;
        job.sink = &sink;
      }
      if (job.sink != nullptr)
        sink.connect_variances(steps, digest.smoothed.means, digest.smoothed.variances);
      kernel::Reports reports;
      kernel.run(pass, job, reports);
      digest.report = reports[0];
    };
    with_job_of({&item, 1}, {kernel, {&whole, 1}, accuracy}, deliver, use);
    return digest;
  };
  return run_until_verified(item.block->scales.typical, item.task->measurements->n_cols,
                            item.block->components.n_elem, accuracy, run);
}

/// Nothing on the way back shows whether the forward filter magnifies its errors. So the other form
/// must agree, unless it is known to settle and nothing disturbs it.
Outcome filter_without_repeats(const TaskBlock& item, Accuracy accuracy) {
  const std::size_t steps = item.task->measurements->n_cols;
  const auto run = [&](Task task, Method method) {
    accuracy.method = method;
    const TaskBlock own{&task, item.block};
    const Outcome outcome = run_noisy({&own, 1}, accuracy)[0];
    return task.error ? Outcome{{.rounding_error = HUGE_VAL}} : outcome;
  };
  const bool detailed = item.task->details != nullptr;
  Outcome outcome = run(*item.task, detailed ? Method::equivalent : Method::likelihood);
  if (!outcome.is_good(accuracy.tolerance) ||
      (outcome.settled_steps > 0 && !constant_spans(item, steps).empty()))
    return outcome;
  const Outcome check = run({item.task->model, item.task->measurements},
                            detailed ? Method::likelihood : Method::equivalent);
  outcome.report.rounding_error = std::max(
      outcome.report.rounding_error, likelihood_difference(outcome.report, check.report, steps));
  return outcome;
}

/// Where a state is known exactly, its error is held to this share of its deviation elsewhere.
constexpr double least_of_typical = 1e-3;

Outcome smooth_without_repeats(Task& task, Block& block, Accuracy accuracy) {
  constexpr double exact = 1e-11;
  accuracy.method = Method::equivalent;
  WidestVariances widest(block.states.n_elem);
  const TaskBlock item{&task, &block, &widest};
  Outcome outcome = run_noisy({&item, 1}, accuracy)[0];
  if (!outcome.is_good(accuracy.tolerance)) return outcome;
  // A state may prove narrower at every step than its typical deviation.
  double narrowing = 1;
  for (arma::uword i = 0; i < block.states.n_elem; ++i) {
    const double share = std::sqrt(widest.values()[i]) / block.scales.typical[i];
    if (!(share > exact && share < 1)) continue;
    narrowing = std::max(narrowing, 1 / share);
    block.least_variances[i] *= share * share;
  }
  outcome.report.rounding_error *= narrowing;
  return outcome.is_good(accuracy.tolerance) ? outcome : run_noisy({&item, 1}, accuracy)[0];
}

}  // namespace

SequenceKind kind_of(const TaskBlock& item) {
  const Details* details = item.task->details;
  const arma::vec& least = item.block->least_variances;
  return {.states = static_cast<int>(item.block->states.n_elem),
          .diffuse = static_cast<int>(item.block->diffuse.size()),
          .observed = item.task->observer != nullptr,
          .scalars = std::max(1, static_cast<int>(item.block->components.n_elem)),
          .detailed = details != nullptr,
          .whole_prior = details != nullptr &&
                         (details->backward != nullptr || details->cross_covariance != nullptr),
          .forward_only = item.task->smoothed == nullptr,
          .least_variances = least.is_empty() ? nullptr : least.memptr()};
}

Outcomes run_noisy(std::span<const TaskBlock> items, const Accuracy& accuracy) {
  SequenceKind kind = kind_of(items[0]);
  std::vector<std::size_t> lengths;
  for (const TaskBlock& item : items) {
    lengths.push_back(item.task->measurements->n_cols);
    kind.scalars = std::max(kind.scalars, kind_of(item).scalars);
  }
  const auto with_job = [&](const JobRequest& request, const JobUser& use) {
    with_job_of(items, request, true, [&](const kernel::Job& job, auto& /*sink*/) { use(job); });
  };
  const auto spans = [&](std::size_t i, std::size_t least) {
    return constant_spans(items[i], least);
  };
  return run_until_accurate({kind, lengths, std::ref(with_job), std::ref(spans)}, accuracy);
}

Outcome run_exact(const TaskBlock& item, const Accuracy& accuracy) {
  Task& task = *item.task;
  const bool smoothing = task.smoothed != nullptr;
  const bool is_served = !task.observer && !(smoothing && accuracy.method == Method::likelihood) &&
                         (task.details == nullptr || task.details->is_forward());
  if (is_served && fresh_noise_reaches(*task.model, *task.measurements, *item.block)) {
    Block block = *item.block;
    block.exact = false;
    block.least_variances = arma::square(least_of_typical * block.scales.typical);
    Outcome outcome = smoothing ? smooth_without_repeats(task, block, accuracy)
                                : filter_without_repeats({&task, &block}, accuracy);
    outcome.exact = true;
    if (outcome.is_good(accuracy.tolerance)) return outcome;
  }
  if (task.details != nullptr) return {{.rounding_error = HUGE_VAL}};
  return run_with_repeats(item, accuracy);
}

}  // namespace twofilter::detail
