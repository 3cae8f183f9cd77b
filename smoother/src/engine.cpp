#include "engine.hpp"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <list>
#include <map>

#include "blocks.hpp"
#include "estimates_sink.hpp"
#include "model_source.hpp"
#include "text.hpp"
#include "twofilter/errors.hpp"
#include "unused_rows.hpp"
#include "verification.hpp"

namespace twofilter::detail {
namespace {

struct Piece {
  Task* task;
  const Block* block;

  [[nodiscard]] Part part() const { return {task->model, task->measurements, block, &task->error}; }
};

/// With a `digest`, the estimates go there as well, and with `digest_only` nowhere else.
void run_lanes(const kernel::Kernel& kernel, kernel::Form form, const std::vector<Piece>& pieces,
               const Accuracy& accuracy, kernel::Reports& reports, Digest* digest = nullptr,
               bool digest_only = false) {
  std::vector<Part> parts;
  parts.reserve(pieces.size());
  for (const Piece& piece : pieces) parts.push_back(piece.part());
  ModelSource source(parts, kernel.lanes, accuracy.memory);
  EstimatesSink sink(source.layout(), kernel.lanes, source.steps(), accuracy.memory);
  const auto& [task, block] = pieces[0];
  for (int lane = 0; task->smoothed != nullptr && !digest_only && lane < std::ssize(pieces); ++lane)
    sink.connect(lane, pieces[lane].block->states, *pieces[lane].task->smoothed);
  kernel::Job job = job_for(accuracy);
  job.layout = source.layout();
  job.steps = source.steps();
  job.used_lanes = static_cast<int>(pieces.size());
  job.source = &source;
  job.sink = task->smoothed != nullptr ? &sink : nullptr;
  if (digest != nullptr && (task->smoothed != nullptr || task->observer != nullptr)) {
    sink.connect_variances(job.steps, digest->smoothed.means, digest->smoothed.variances);
    job.sink = &sink;
  }
  job.diffuse = static_cast<int>(block->diffuse.size());
  job.exact = block->exact;
  if (job.exact) job.typical_deviations = block->scales.typical.memptr();
  job.observer = digest_only ? nullptr : task->observer;
  std::optional<FilterDigester> digester;
  if (digest != nullptr && task->observer != nullptr)
    job.observer = &digester.emplace(job.steps, *digest, job.observer);
  if (job.observer != nullptr) job.at_once = nullptr;
  kernel.run(form, job, reports);
}

void check_data(const kernel::Report& report, const Piece& piece) {
  const Block& block = *piece.block;
  if (report.fault == kernel::Report::Fault::contradiction) {
    Decorrelator scalars(piece.task->model->measurement, block);
    const double* measurement = piece.task->measurements->colptr(report.fault_step);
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
void conclude(const Piece& piece, const Outcome& outcome, const Accuracy& accuracy) {
  Task& task = *piece.task;
  attempt(task, [&] {
    if (std::isfinite(outcome.report.loss)) check_data(outcome.report, piece);
    require_accurate(outcome, accuracy);
    task.outcome.include(outcome);
    for (const arma::uword i : piece.block->diffuse)
      task.outcome.report.log_likelihood += std::log(piece.block->scales.stand_in[i]);
  });
}

void run_family(const std::vector<Piece>& pieces, const Family& family, const Accuracy& accuracy) {
  const Outcomes outcomes =
      climb(pieces.size(), family, accuracy,
            [&](const kernel::Kernel& kernel, kernel::Form form,
                std::span<const std::size_t> chosen, kernel::Reports& reports) {
              std::vector<Piece> lanes;
              for (const std::size_t i : chosen) lanes.push_back(pieces[i]);
              run_lanes(kernel, form, lanes, accuracy, reports);
            });
  for (std::size_t i = 0; i < pieces.size(); ++i) conclude(pieces[i], outcomes[i], accuracy);
}

void run_exact(const Piece& piece, const Accuracy& accuracy) {
  const auto run = [&](const kernel::Kernel& kernel, kernel::Form form, bool deliver) {
    Digest digest;
    kernel::Reports reports;
    run_lanes(kernel, form, {piece}, accuracy, reports, &digest, !deliver);
    digest.report = reports[0];
    return digest;
  };
  conclude(piece,
           run_until_verified(piece.block->scales.typical, piece.task->measurements->n_cols,
                              accuracy, run),
           accuracy);
}

}  // namespace

DataError contradiction(std::size_t step, std::size_t component, double size) {
  return {"measurements", step,
          text("component ", component,
               " has no noise, but contradicts what the model and the other exact ",
               "measurements fix, by ", std::setprecision(6), size)};
}

DataError undetermined(std::size_t state) {
  return {"prior.diffuse",
          {},
          text("the measurements never determine diffuse state ", state,
               "; measure it, or give it a proper prior")};
}

void prepare(Estimates& estimates, arma::uword states, arma::uword steps, bool covariance) {
  estimates.mean.set_size(states, steps);
  estimates.covariance.set_size(states, states, covariance ? steps : 0);
}

void summarise(const Outcome& outcome, Smoothed& result) {
  result.log_likelihood = outcome.report.log_likelihood;
  result.method = outcome.method;
  result.rounding_error = outcome.report.loss;
}

void estimate_all(std::span<Task> tasks, const Accuracy& accuracy) {
  check_tolerance(accuracy.tolerance);
  std::vector<std::vector<Block>> blocks(tasks.size());
  std::list<Model> filled;
  // By what lanes must have in common.
  std::map<std::tuple<int, int, bool>, std::vector<Piece>> families;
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
      const Family family{static_cast<int>(block.states.n_elem),
                          static_cast<int>(block.diffuse.size()), task.observer != nullptr};
      if (block.exact) {
        run_exact({&task, &block}, accuracy);
      } else if (family.fits_lanes()) {
        families[{family.states, family.diffuse, kernel_factors(task.model->transition.noise)}]
            .push_back({&task, &block});
      } else {
        run_family({{&task, &block}}, family, accuracy);
      }
    }
  }
  for (const auto& [key, pieces] : families)
    run_family(pieces, {std::get<0>(key), std::get<1>(key)}, accuracy);
}

Outcome estimate(Task task, const Accuracy& accuracy) {
  estimate_all({&task, 1}, accuracy);
  if (task.error) std::rethrow_exception(task.error);
  return task.outcome;
}

}  // namespace twofilter::detail
