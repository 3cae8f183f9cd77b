#include "linear/tasks.hpp"

#include <cmath>
#include <list>
#include <map>

#include "execution/precision_fallback.hpp"
#include "execution/verification.hpp"
#include "linear/blocks.hpp"
#include "linear/details_sink.hpp"
#include "linear/estimates_sink.hpp"
#include "linear/model_source.hpp"
#include "linear/rounded_noise.hpp"
#include "linear/unused_rows.hpp"
#include "system/large_pages.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

struct TaskBlock {
  Task* task;
  const Block* block;
};

/// As `Sequences::with_job`. Unless `deliver`, the job's sink is connected to nothing.
template <class Use>
void with_job_of(std::span<const TaskBlock> items, const JobRequest& request, bool deliver,
                 Use use) {
  std::exception_ptr tentative_error;
  std::vector<Part> parts;
  parts.reserve(request.lanes.size());
  for (const Stretch& stretch : request.lanes) {
    const auto& [task, block] = items[stretch.sequence];
    parts.push_back({task->model, task->measurements, block,
                     request.tentative ? &tentative_error : &task->error, stretch});
  }
  const int lanes = request.kernel.lanes;
  const auto& [task, block] = items[request.lanes[0].sequence];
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
  if (smoothing && task->details != nullptr)
    job.details = &details.emplace(parts, lanes, *task->detailed);
  use(job, sink);
  if (tentative_error) std::rethrow_exception(tentative_error);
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

SequenceKind kind_of(const TaskBlock& item) {
  const SmoothOptions* details = item.task->details;
  return {.states = static_cast<int>(item.block->states.n_elem),
          .diffuse = static_cast<int>(item.block->diffuse.size()),
          .observed = item.task->observer != nullptr,
          .scalars = std::max(1, static_cast<int>(item.block->components.n_elem)),
          .detailed = details != nullptr,
          .whole_prior = details != nullptr && details->filters};
}

/// For blocks that may share the lanes.
void run_noisy(std::span<const TaskBlock> items, const Accuracy& accuracy) {
  SequenceKind kind = kind_of(items[0]);
  std::vector<std::size_t> lengths;
  for (const TaskBlock& item : items) {
    lengths.push_back(item.task->measurements->n_cols);
    kind.scalars = std::max(kind.scalars, kind_of(item).scalars);
  }
  const auto with_job = [&](const JobRequest& request, const JobUser& use) {
    with_job_of(items, request, true, [&](const kernel::Job& job, auto& /*sink*/) { use(job); });
  };
  const Outcomes outcomes = run_until_accurate({kind, lengths, with_job}, accuracy);
  for (std::size_t i = 0; i < items.size(); ++i) conclude(items[i], outcomes[i], accuracy);
}

void run_exact(const TaskBlock& item, const Accuracy& accuracy) {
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
  conclude(item,
           run_until_verified(item.block->scales.typical, item.task->measurements->n_cols,
                              item.block->components.n_elem, accuracy, run),
           accuracy);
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

}  // namespace

void prepare(Estimates& estimates, arma::uword states, arma::uword steps, bool covariance) {
  const bool is_new = estimates.mean.n_elem < states * steps;
  estimates.mean.set_size(states, steps);
  estimates.covariance.set_size(states, states, covariance ? steps : 0);
  if (!is_new) return;
  ask_for_large_pages(estimates.mean.memptr(), estimates.mean.n_elem);
  ask_for_large_pages(estimates.covariance.memptr(), estimates.covariance.n_elem);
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
      if (task.details == nullptr) return;
      if (std::ranges::any_of(blocks[i], &Block::exact))
        throw MethodError("details", {}, "no kernel with lanes takes exact measurements");
      prepare_details(*task.details, *task.model, *task.measurements, blocks[i].size() == 1,
                      *task.detailed);
    });
    if (task.error) continue;
    for (const Block& block : blocks[i]) {
      const TaskBlock item{&task, &block};
      const SequenceKind kind = kind_of(item);
      if (block.exact) {
        run_exact(item, accuracy);
      } else if (kind.fits_lanes()) {
        kinds[{kind.states, kind.diffuse, kernel_factors(task.model->transition.noise)}].push_back(
            item);
      } else {
        run_noisy({&item, 1}, accuracy);
      }
    }
  }
  for (const auto& [key, items] : kinds) run_noisy(items, accuracy);
  for (Task& task : tasks) try_with_mended_noise(task, accuracy);
}

Outcome estimate(Task task, const Accuracy& accuracy) {
  estimate_all({&task, 1}, accuracy);
  if (task.error) std::rethrow_exception(task.error);
  return task.outcome;
}

}  // namespace twofilter::detail
