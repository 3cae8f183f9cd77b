#include "linear/tasks.hpp"

#include <cmath>
#include <list>
#include <map>

#include "linear/block_runs.hpp"
#include "linear/details_sink.hpp"
#include "linear/recorder.hpp"
#include "linear/rounded_noise.hpp"
#include "linear/unused_rows.hpp"
#include "model/augment.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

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
    throw UndeterminedState(block.states[block.diffuse[report.fault_index]]);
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

void conclude_noisy(std::span<const TaskBlock> items, const Accuracy& accuracy) {
  const Outcomes outcomes = run_noisy(items, accuracy);
  for (std::size_t i = 0; i < items.size(); ++i) conclude(items[i], outcomes[i], accuracy);
}

void try_with_mended_noise(Task& task, const Accuracy& accuracy) {
  if (!task.error) return;
  const auto mended = with_rounded_noise_mended(*task.model, task.error);
  if (!mended) return;
  Task again = task;
  again.model = &*mended;
  again.outcome = {};
  again.error = {};
  estimate_all({&again, 1}, accuracy);
  task.outcome = again.outcome;
  task.error = again.error;
}

/// The forward filter's details of the first steps, by a general kernel.
void add_head_details(const Task& task, std::size_t steps, const Accuracy& accuracy) {
  const auto filled = with_unused_rows_filled(*task.model, *task.measurements);
  const Model model = first_steps(filled ? *filled : *task.model, steps);
  const arma::mat values = task.measurements->head_cols(steps);
  Estimates innovations;
  Estimates forward;
  Recording into{&innovations, task.details->forward != nullptr ? &forward : nullptr};
  estimate({.model = &model, .measurements = &values, .observer = recorder(model, values, into)},
           {Method::likelihood, accuracy.tolerance});
  for (const auto& [from, to] : {std::pair{&innovations, task.details->innovations},
                                 std::pair{&forward, task.details->forward}}) {
    if (to == nullptr) continue;
    std::ranges::copy(from->mean, to->mean.begin());
    std::ranges::copy(from->covariance, to->covariance.begin());
  }
}

}  // namespace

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
      if (task.smoothed != nullptr) {
        prepare(*task.smoothed, std::min(task.model->prior.mean.n_elem, task.most_states),
                task.measurements->n_cols, task.covariance);
      }
      if (task.details != nullptr)
        prepare_details(*task.details, *task.model, *task.measurements, blocks[i].size() == 1);
    });
    if (task.error) continue;
    for (const Block& block : blocks[i]) {
      const TaskBlock item{&task, &block};
      const SequenceKind kind = kind_of(item);
      if (block.exact) {
        conclude(item, run_exact(item, accuracy), accuracy);
      } else if (kind.fits_lanes()) {
        kinds[{kind.states, kind.diffuse, kernel_factors(task.model->transition.noise)}].push_back(
            item);
      } else {
        conclude_noisy({&item, 1}, accuracy);
      }
    }
  }
  for (const auto& [key, items] : kinds) conclude_noisy(items, accuracy);
  for (Task& task : tasks) try_with_mended_noise(task, accuracy);
}

Outcome estimate(Task task, const Accuracy& accuracy) {
  estimate_all({&task, 1}, accuracy);
  if (task.error) std::rethrow_exception(task.error);
  return task.outcome;
}

std::optional<Outcome> estimate_details(Task task, Accuracy accuracy) {
  if (has_diffuse(task.model->prior) && !task.details->is_forward()) return {};
  accuracy.method = Method::equivalent;
  Task done = task;
  estimate_all({&done, 1}, accuracy);
  if (done.outcome.head_steps > 0)
    attempt(done, [&] { add_head_details(task, done.outcome.head_steps, accuracy); });
  if (done.error) return {};
  return done.outcome;
}

}  // namespace twofilter::detail
