#include "commands/stream_rows.hpp"

#include <fmt/core.h>

#include "io/input_error.hpp"
#include "tables/measurement_table.hpp"

namespace twofilter::app {
namespace {

/// So many rows of one track, or so many in all.
constexpr std::size_t enough_of_track = 200;
constexpr std::size_t most_ahead = 5000;

}  // namespace

bool StreamRows::next(StreamRow& row) {
  if (ahead_.empty()) return read(row);
  row = std::move(ahead_.front());
  ahead_.pop_front();
  return true;
}

bool StreamRows::read_ahead() {
  StreamRow row;
  if (!read(row)) return false;
  ahead_.push_back(std::move(row));
  return true;
}

bool StreamRows::read(StreamRow& row) {
  ended_ = ended_ || !reader_.next();
  if (ended_) {
    if (names_.size() == 0) check_row_count(run_.input.name(), 0);
    return false;
  }
  cells_.clear();
  reader_.read_values(cells_);
  reader_.check_settled();
  row.cells.set_size(cells_.size());
  std::ranges::copy(cells_, row.cells.begin());
  row.time = read_time();
  row.typed_time = reader_.time();
  row.track = names_.number(reader_.id());
  row.line = reader_.table().line();
  return true;
}

double StreamRows::read_time() {
  const std::string_view typed = reader_.time();
  if (is_missing(typed)) return arma::datum::nan;
  try {
    if (!format_) {
      format_.emplace(
          reader_.time_column(), 1, [&](std::size_t) { return typed; },
          reader_.time_hints(run_.arguments.table.time), false);
      std::ignore = format_->read(typed);
      run_.notes(describe(reader_.columns(), reader_.table().header(), format_->description()));
    }
    return format_->read(typed);
  } catch (const InputError& error) {
    throw InputError(
        fmt::format("{}: {}", reader_.table().place(reader_.columns().time.back()), error.what()));
  }
}

std::optional<TimeFormat> StreamRows::time_format() {
  while (!format_ && read_ahead()) {
  }
  return format_;
}

std::vector<Track> StreamRows::first_tracks() {
  std::vector<std::vector<const StreamRow*>> rows;
  for (std::size_t i = 0; i < most_ahead && (i < ahead_.size() || read_ahead()); ++i) {
    rows.resize(names_.size());
    rows[ahead_[i].track].push_back(&ahead_[i]);
    if (rows[ahead_[i].track].size() == enough_of_track) break;
  }
  std::vector<Track> tracks;
  for (const std::vector<const StreamRow*>& own : rows) {
    Track& track = tracks.emplace_back(
        Track{arma::vec(own.size()), arma::mat(columns().values.size(), own.size())});
    for (arma::uword k = 0; k < own.size(); ++k) {
      track.times[k] = own[k]->time;
      track.positions.col(k) = own[k]->cells;
    }
  }
  return tracks;
}

}  // namespace twofilter::app
