#include "linear/tasks.hpp"

#include <cmath>
#include <list>
#include <map>

#include "execution/precision_fallback.hpp"
#include "execution/verification.hpp"
#include "linear/blocks.hpp"
#include "linear/estimates_sink.hpp"
#include "linear/model_source.hpp"
#include "linear/unused_rows.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

struct TaskBlock {
  Task* task;
  const Block* block;

  [[nodiscard]] Part part() const { return {task->model, task->measurements, block, &task->error}; }
};

/// With a `digest`, the estimates go there as well, and with `digest_only` nowhere else.
void run_lanes(const kernel::Kernel& kernel, kernel::BackwardPass pass,
               const std::vector<TaskBlock>& items, const Accuracy& accuracy,
               kernel::Reports& reports, Digest* digest = nullptr, bool digest_only = false) {
  std::vector<Part> parts;
  parts.reserve(items.size());
  for (const TaskBlock& item : items) parts.push_back(item.part());
  ModelSource source(parts, kernel.lanes, accuracy.memory);
  EstimatesSink sink(source.layout(), kernel.lanes, source.steps(), accuracy.memory);
  const Task& task = *items[0].task;
  const Block& block = *items[0].block;
  for (int lane = 0; task.smoothed != nullptr && !digest_only && lane < std::ssize(items); ++lane)
    sink.connect(lane, items[lane].block->states, *items[lane].task->smoothed);
  const bool smoothing = task.smoothed != nullptr || (digest != nullptr && task.observer);
  if (digest != nullptr && smoothing)
    sink.connect_variances(source.steps(), digest->smoothed.means, digest->smoothed.variances);
  kernel::Job job = job_for(accuracy, source, smoothing ? &sink : nullptr, items.size());
  job.diffuse = static_cast<int>(block.diffuse.size());
  job.exact = block.exact;
  if (job.exact) job.typical_deviations = block.scales.typical.memptr();
  kernel::Observer observer;
  if (task.observer) {
    observer = [&](const kernel::Moments& shown) {
      if (digest != nullptr) digest->keep(shown, source.steps());
      if (!digest_only) task.observer(shown);
    };
    job.observer = &observer;
    job.at_once = nullptr;
  }
  kernel.run(pass, job, reports);
}

void check_data(const kernel::Report& report, const TaskBlock& item) {
  const Block& block = *item.block;
  if (report.fault == kernel::Report::Fault::contradiction) {
    Decorrelator scalars(item.task->model->measurement, block);
    const double* measurement = item.task->measurements->colptr(report.fault_step);
    throw contradiction(report.fault_step,
                        scalars.at(report.fault_step, measurement).components[report.fault_index],
                        report.fault_size);
  }
  if (report.fault == kernel::Report::Fault::undetermined) {
    throw undetermined(block.states[block.diffuse[report.fault_index]]);
  }
}

/// Runs `work`, unless the task has failed already, and keeps any error with the task.
template <class Work>
void attempt(Task& task, Work work) {
  try {
    if (!task.error) work();
  } catch (const Error&) {
    task.error = std::current_exception();
  }
}

/// Adds the outcome of one block to its task.
void conclude(const TaskBlock& item, const Outcome& outcome, const Accuracy& accuracy) {
  Task& task = *item.task;
  attempt(task, [&] {
    if (std::isfinite(outcome.report.rounding_error)) check_data(outcome.report, item);
    require_accurate(outcome, accuracy);
    task.outcome.include(outcome);
    for (const arma::uword i : item.block->diffuse)
      task.outcome.report.log_likelihood += std::log(item.block->scales.stand_in[i]);
  });
}

void run_in_lanes(const std::vector<TaskBlock>& items, const SequenceKind& kind,
                  const Accuracy& accuracy) {
  const Outcomes outcomes =
      run_until_accurate(items.size(), kind, accuracy,
                         [&](const kernel::Kernel& kernel, kernel::BackwardPass pass,
                             std::span<const std::size_t> chosen, kernel::Reports& reports) {
                           std::vector<TaskBlock> lanes;
                           for (const std::size_t i : chosen) lanes.push_back(items[i]);
                           run_lanes(kernel, pass, lanes, accuracy, reports);
                         });
  for (std::size_t i = 0; i < items.size(); ++i) conclude(items[i], outcomes[i], accuracy);
}

void run_exact(const TaskBlock& item, const Accuracy& accuracy) {
  const auto run = [&](const kernel::Kernel& kernel, kernel::BackwardPass pass, bool deliver) {
    Digest digest;
    kernel::Reports reports;
    run_lanes(kernel, pass, {item}, accuracy, reports, &digest, !deliver);
    digest.report = reports[0];
    return digest;
  };
  conclude(item,
           run_until_verified(item.block->scales.typical, item.task->measurements->n_cols, accuracy,
                              run),
           accuracy);
}

}  // namespace

void prepare(Estimates& estimates, arma::uword states, arma::uword steps, bool covariance) {
  estimates.mean.set_size(states, steps);
  estimates.covariance.set_size(states, states, covariance ? steps : 0);
}

void estimate_all(std::span<Task> tasks, const Accuracy& accuracy) {
  check_tolerance(accuracy.tolerance);
  std::vector<std::vector<Block>> blocks(tasks.size());
  std::list<Model> filled;
  // By what lanes must have in common.
  std::map<std::tuple<int, int, bool>, std::vector<TaskBlock>> kinds;
  for (std::size_t i = 0; i < tasks.size(); ++i) {
    Task& task = tasks[i];
    attempt(task, [&] {
      if (auto model = with_unused_rows_filled(*task.model, *task.measurements))
        task.model = &filled.emplace_back(*std::move(model));
      blocks[i] = find_blocks(*task.model, *task.measurements, task.observer == nullptr);
      if (task.smoothed == nullptr) return;
      prepare(*task.smoothed, task.model->prior.mean.n_elem, task.measurements->n_cols,
              task.covariance);
    });
    for (const Block& block : blocks[i]) {
      const SequenceKind kind{static_cast<int>(block.states.n_elem),
                              static_cast<int>(block.diffuse.size()), task.observer != nullptr};
      if (block.exact) {
        run_exact({&task, &block}, accuracy);
      } else if (kind.fits_lanes()) {
        kinds[{kind.states, kind.diffuse, kernel_factors(task.model->transition.noise)}].push_back(
            {&task, &block});
      } else {
        run_in_lanes({{&task, &block}}, kind, accuracy);
      }
    }
  }
  for (const auto& [key, items] : kinds)
    run_in_lanes(items, {std::get<0>(key), std::get<1>(key)}, accuracy);
}

Outcome estimate(Task task, const Accuracy& accuracy) {
  estimate_all({&task, 1}, accuracy);
  if (task.error) std::rethrow_exception(task.error);
  return task.outcome;
}

}  // namespace twofilter::detail
