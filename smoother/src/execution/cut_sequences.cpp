#include "execution/cut_sequences.hpp"

#include <algorithm>
#include <cmath>

#include "system/parallel.hpp"

namespace twofilter::detail {

CutSequences::CutSequences(const Sequences& all, std::span<const std::size_t> chosen,
                           const Cuts& cuts, const CutAttempt& attempt, SettledStretches* settled,
                           const Accuracy& accuracy)
    : all_(all),
      chosen_(chosen),
      cuts_(cuts),
      pass_(attempt.pass),
      runs_(attempt.runs),
      settled_(settled),
      accuracy_(accuracy),
      joins_(all.kind, runs_ * chosen.size() * cuts.size(), accuracy.memory),
      parts_(chosen.size() * cuts.size(), accuracy.memory) {
  std::size_t moves = 0;
  for (const Cut& cut : cuts) moves += cut.kind == Cut::Kind::ordinary ? cut.moves : 0;
  // Starting a thread takes as long as some thousand small steps.
  if (chosen.size() * moves * all.kind.states > 30'000) threads_ = thread_count(accuracy.threads);
}

StretchLane CutSequences::lane(Span places) const {
  const Cut& first = cut_at(places.first);
  const Cut& last = cut_at(places.last);
  return {{chosen_[places.first / cuts_.size()], first.first,
           last.first + last.moves + 1 - first.first},
          {places.first, places.first + parts_.size(), places.first + 2 * parts_.size()},
          &last == &cuts_.back(),
          places.last - places.first};
}

kernel::Kernel CutSequences::kernel_for(bool heads, std::size_t count) const {
  const bool diffuse = heads && all_.kind.diffuse > 0;
  if (diffuse && !all_.kind.fits_lanes()) return kernel::general_kernel(kernel::Precision::normal);
  return kernel::lanes_kernel(all_.kind.states, {static_cast<int>(runs_), diffuse}, count,
                              accuracy_.target);
}

void CutSequences::keep(std::size_t place, const kernel::Report& report,
                        kernel::BackwardPass pass) {
  Outcome& outcome = parts_[place].outcome = {report, method_of(pass)};
  if (!outcome.is_good(HUGE_VAL)) outcome.report.rounding_error = HUGE_VAL;
}

template <class Run>
void CutSequences::for_each_job(Cut::Kind kind, bool forward_only, Run run) {
  std::pmr::vector<std::size_t> places(accuracy_.memory);
  places.reserve(parts_.size());
  for (std::size_t place = 0; place < parts_.size(); ++place) {
    if (cut_at(place).kind == kind) places.push_back(place);
  }
  if (places.empty()) return;
  const kernel::Kernel kernel = kernel_for(kind == Cut::Kind::head, places.size());
  const std::size_t width = kernel.lanes;
  const auto run_job = [&](std::size_t number, std::size_t worker) {
    const auto own_places =
        std::span(places).subspan(number * width, std::min(width, places.size() - number * width));
    const std::size_t used = own_places.size();
    std::array<StretchLane, kernel::most_lanes> lanes{};
    std::array<Stretch, kernel::most_lanes> stretches{};
    for (std::size_t i = 0; i < used; ++i) {
      lanes.at(i) = lane({own_places[i], own_places[i]});
      stretches.at(i) = lanes.at(i).stretch;
    }
    const auto use = [&](const kernel::Job& plain) {
      StretchJob job(plain, kernel, {lanes.data(), used}, joins_);
      const kernel::Reports reports = run(job);
      for (std::size_t i = 0; i < used; ++i) keep(own_places[i], reports.at(i), pass_);
    };
    Accuracy own = accuracy_;
    if (worker > 0) own.memory = thread_memory();
    all_.with_job({kernel, {stretches.data(), used}, own, forward_only, true}, std::ref(use));
  };
  // A thread takes neighbouring jobs, so that two seldom wait for the same fresh page.
  constexpr std::size_t turns_per_thread = 8;
  const std::size_t jobs = (places.size() + width - 1) / width;
  const std::size_t turns = std::min(jobs, turns_per_thread * threads_);
  parallel_for(turns, threads_, [&](std::size_t turn, std::size_t worker) {
    for (std::size_t job = turn * jobs / turns; job < (turn + 1) * jobs / turns; ++job) {
      check_interruption();
      run_job(job, worker);
    }
  });
}

template <class Use>
void CutSequences::with_job(const kernel::Kernel& kernel, const StretchLane& one, bool forward_only,
                            Use use) {
  all_.with_job({kernel, {&one.stretch, 1}, accuracy_, forward_only, true}, std::ref(use));
}

bool CutSequences::start() {
  if (cuts_[0].kind != Cut::Kind::head) return true;
  for_each_job(Cut::Kind::head, true,
               [&](StretchJob& job) { return job.run(kernel::BackwardPass::likelihood); });
  for (std::size_t head = 0; head < parts_.size(); head += cuts_.size()) {
    const auto is_good = [&] { return parts_[head].outcome.is_good(accuracy_.tolerance); };
    if (!is_good() && all_.kind.diffuse == 0) {
      run_alone({head, head}, kernel::Precision::doubled, kernel::BackwardPass::likelihood, true);
    }
    if (!is_good()) return false;
    std::ranges::copy(joins_[head].forward_end, joins_[head + 1].start.begin());
  }
  return true;
}

void CutSequences::run(Outcomes& outcomes) {
  for_each_job(Cut::Kind::ordinary, true, [](StretchJob& job) {
    job.sum_up();
    return kernel::Reports();
  });
  // A settled stretch makes its jobs in the memory of this thread.
  parallel_for(runs_ * chosen_.size(), settled_ != nullptr ? 1 : threads_,
               [&](std::size_t i, std::size_t /*worker*/) { join(i * cuts_.size()); });
  for (const Cut::Kind kind : {Cut::Kind::head, Cut::Kind::ordinary})
    for_each_job(kind, false, [&](StretchJob& job) { return job.run(pass_); });

  for (std::size_t i = 0; i < chosen_.size(); ++i) {
    const std::size_t first = i * cuts_.size();
    const auto outcome = [&] {
      Outcome whole{.method = method_of(pass_), .cut = true};
      if (all_.kind.diffuse > 0) whole.head_steps = cuts_[0].moves + 1;
      for (std::size_t place = first; place < first + cuts_.size(); ++place) {
        Outcome part = parts_[place].outcome;
        part.report.rounding_error = error_at(place);
        whole.include(part);
      }
      return whole;
    };
    Outcome whole = outcome();
    if (!whole.is_good(accuracy_.tolerance) && runs_ == 1 && !all_.kind.detailed) {
      repair(first);
      whole = outcome();
    }
    set_outcome(outcomes, chosen_[i], static_cast<int>(runs_), whole);
  }
}

void CutSequences::join(std::size_t first) {
  const kernel::Kernel one_lane = kernel::general_kernel(kernel::Precision::normal);
  const bool smoothing = !all_.kind.forward_only;
  const std::size_t last = first + cuts_.size() - 1;
  const auto is_settled = [&](std::size_t place) {
    return cut_at(place).kind == Cut::Kind::settled;
  };
  if (cuts_[0].kind == Cut::Kind::head) ++first;

  std::size_t from = first;
  for (std::size_t place = first; place <= last; ++place) {
    if (!is_settled(place)) continue;
    joins_.carry_forward(std::exchange(from, place + 1), place);
    with_job(one_lane, lane({place, place}), true, [&](const kernel::Job& job) {
      keep(place, settled_->filter(job, smoothing, joins_[place]), pass_);
    });
    parts_[place].outcome.settled_steps = cut_at(place).moves;
    if (place < last) std::ranges::copy(joins_[place].forward_end, joins_[place + 1].start.begin());
  }
  if (from < last) joins_.carry_forward(from, last);
  if (!smoothing) return;

  from = last;
  for (std::size_t place = last; place > first; --place) {
    if (!is_settled(place)) continue;
    joins_.carry_back(place + 1, std::exchange(from, place));
    with_job(one_lane, lane({place, place}), false, [&](const kernel::Job& job) {
      parts_[place].outcome.report.rounding_error +=
          settled_->smooth(job, joins_[place], joins_[place + 1]);
    });
  }
  joins_.carry_back(first, from);
}

double CutSequences::error_at(std::size_t place) {
  // The model may magnify what a join has lost, further on in the stretch.
  constexpr double margin = 16;
  const kernel::Report& own = parts_[place].outcome.report;
  double error = own.rounding_error;
  if (place % cuts_.size() == 0 || parts_[place].is_merged) return error;
  const double size = std::max(parts_[place - 1].outcome.report.value_size, own.value_size);
  for (std::size_t run = 0, at = place; run < runs_; ++run, at += parts_.size())
    error += margin * joins_.disagreement(at - 1, at, size);
  return error;
}

// A stretch that fails by itself also disagrees with its neighbours, so joins count only once there
// is no such stretch.
std::vector<Span> CutSequences::failures(std::size_t first) {
  const std::size_t end = first + cuts_.size();
  std::vector<Span> spans;
  const auto add = [&](Span span) {
    while (parts_[span.first].is_merged) --span.first;
    while (span.last + 1 < end && parts_[span.last + 1].is_merged) ++span.last;
    if (spans.empty() || spans.back().last + 1 < span.first) spans.push_back(span);
    spans.back().last = span.last;
  };
  for (std::size_t place = first; place < end; ++place) {
    if (!parts_[place].outcome.is_good(accuracy_.tolerance)) add({place, place});
  }
  if (!spans.empty()) return spans;
  for (std::size_t place = first + 1; place < end; ++place) {
    if (!(error_at(place) <= accuracy_.tolerance)) add({place - 1, place});
  }
  return spans;
}

void CutSequences::repair(std::size_t first) {
  const std::size_t length = all_.lengths[chosen_[first / cuts_.size()]];
  std::size_t steps = 0;
  for (std::vector<Span> spans; !(spans = failures(first)).empty();) {
    for (const Span& span : spans) steps += lane(span).stretch.steps(length);
    if (2 * steps > length) return;  // another attempt on the whole costs little more
    if (!std::ranges::all_of(spans, [&](Span span) { return run_again(span); })) return;
  }
}

void CutSequences::run_alone(Span places, kernel::Precision precision, kernel::BackwardPass pass,
                             bool forward_only) {
  const StretchLane whole = lane(places);
  const kernel::Kernel kernel = precision == kernel::Precision::normal
                                    ? kernel_for(cut_at(places.first).kind == Cut::Kind::head, 1)
                                    : kernel::general_kernel(precision);
  with_job(kernel, whole, forward_only, [&](const kernel::Job& plain) {
    keep(places.first, StretchJob(plain, kernel, {&whole, 1}, joins_).run(pass)[0], pass);
    parts_[places.first].outcome.repaired_steps = plain.steps;
    parts_[places.first].outcome.precision = precision;
  });
}

bool CutSequences::run_again(Span places) {
  using kernel::BackwardPass, kernel::Precision;
  const BackwardPass pass =
      accuracy_.method == Method::equivalent ? BackwardPass::equivalent : BackwardPass::likelihood;
  const Outcome& outcome = parts_[places.first].outcome;
  if (pass != pass_) run_alone(places, Precision::normal, pass, false);
  if (pass == pass_ || !outcome.is_good(accuracy_.tolerance))
    run_alone(places, Precision::doubled, pass, false);
  for (std::size_t place = places.first + 1; place <= places.last; ++place)
    parts_[place] = {{{.value_size = outcome.report.value_size}, outcome.method}, true};
  return outcome.is_good(accuracy_.tolerance);
}

}  // namespace twofilter::detail
