#include "execution/stretch_job.hpp"

#include "execution/cuts.hpp"

namespace twofilter::detail {

StretchJob::StretchJob(const kernel::Job& plain, const kernel::Kernel& kernel,
                       std::span<const StretchLane> lanes, Joins& joins)
    : job_(plain),
      kernel_(kernel),
      source_(*plain.source),
      sink_(plain.sink),
      lanes_(lanes),
      joins_(joins),
      width_(kernel.lanes),
      record_(plain.layout.input_size() * width_, plain.memory) {
  job_.source = this;
  if (sink_ != nullptr) job_.sink = this;
  if (lanes[0].stretch.first > 0) job_.diffuse = 0;
  if (job_.diffuse > 0) job_.details = nullptr;
}

void StretchJob::sum_up() {
  const std::size_t size = job_.layout.piece_size() * width_;
  std::pmr::vector<double> pieces(size * job_.layout.runs, job_.memory);
  kernel_.sum_up(job_, pieces.data());
  for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
    for (int run = 0; run < job_.layout.runs; ++run)
      scatter(&pieces[run * size], lane, joins_[lanes_[lane].places.at(run)].piece);
  }
}

kernel::Reports StretchJob::run(kernel::BackwardPass pass) {
  std::pmr::vector<double> ends(job_.layout.output_size() * width_, job_.memory);
  start_is_known_ = true;
  job_.forward_end = ends.data();
  if (sink_ != nullptr) job_.steps += steps_for_later(job_.layout.states, job_.layout.scalars);
  kernel::Reports reports;
  kernel_.run(pass, job_, reports);
  keep_estimates(ends.data(), &StretchValues::forward_end);
  return reports;
}

void StretchJob::scatter(const double* from, std::size_t lane, std::span<double> to) const {
  for (std::size_t i = 0; i < to.size(); ++i) to[i] = from[i * width_ + lane];
}

void StretchJob::keep_estimates(const double* record,
                                std::span<double> StretchValues::*part) const {
  const kernel::Layout& layout = job_.layout;
  for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
    for (int run = 0; run < layout.runs; ++run) {
      const std::size_t more =
          part == &StretchValues::smoothed_start ? 0 : lanes_[lane].more_places;
      const std::span<double> to = joins_[lanes_[lane].places.at(run) + more].*part;
      scatter(record, lane, to.first(layout.triangle()));
      scatter(record + layout.mean(run) * width_, lane, to.last(layout.states));
    }
  }
}

void StretchJob::put_rest(std::size_t lane) {
  job_.layout.put_nothing(&record_[lane], width_);
  for (int i = 0; i < job_.layout.states; ++i) at(i * job_.layout.states + i, lane) = 1;
}

void StretchJob::put_start(std::size_t lane) {
  const kernel::Layout& layout = job_.layout;
  layout.put_nothing(&record_[lane], width_);
  for (int run = 0; run < layout.runs; ++run) {
    const std::span<const double> start = joins_[lanes_[lane].places.at(run)].start;
    for (int i = 0; i < layout.triangle(); ++i) at(layout.noise() + i, lane) = start[i];
    for (int i = 0; i < layout.states; ++i)
      at(layout.offset(run) + i, lane) = start[layout.mean(0) + i];
  }
}

void StretchJob::put_later(std::size_t lane, int first_scalar) {
  const kernel::Layout& layout = job_.layout;
  for (int run = 0; !lanes_[lane].is_last && run < layout.runs; ++run) {
    const StretchValues next = joins_[lanes_[lane].places.at(run) + lanes_[lane].more_places + 1];
    for (int i = 0; i < std::min(layout.scalars, layout.states - first_scalar); ++i) {
      for (int j = 0; j < layout.states; ++j)
        at(layout.row(i) + j, lane) = next.information(layout, first_scalar + i, j);
      at(layout.value(i) + run, lane) = -next.information(layout, first_scalar + i, layout.states);
      at(layout.variance(i), lane) = 1;
    }
  }
}

kernel::Source::Records StretchJob::read(std::size_t step) {
  if (step >= job_.own_steps) {
    for (std::size_t lane = 0; lane < width_; ++lane) put_rest(lane);
    for (std::size_t lane = 0; lane < lanes_.size(); ++lane)
      put_later(lane, static_cast<int>(step - job_.own_steps) * job_.layout.scalars);
    return {record_.data(), 1, true};
  }
  const Records records = source_.read(step);
  if (step > 0) return records;
  std::copy_n(records.first, record_.size(), record_.begin());
  for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
    if (lanes_[lane].stretch.first > 0) start_is_known_ ? put_start(lane) : put_rest(lane);
  }
  return {record_.data(), 1, true};
}

void StretchJob::write(std::size_t step, std::size_t count) {
  const double* records = sink_->room().first;
  const std::size_t last = job_.own_steps - 1;
  if (step == 0) keep_estimates(records, &StretchValues::smoothed_start);
  if (step <= last && last < step + count) {
    keep_estimates(records + (last - step) * job_.layout.output_size() * width_,
                   &StretchValues::smoothed_end);
  }
  sink_->write(step, count);
}

}  // namespace twofilter::detail
