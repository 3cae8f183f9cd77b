#include "commands/stream_rows.hpp"

#include <fmt/format.h>

#include "io/input_error.hpp"
#include "io/strings.hpp"
#include "tables/measurement_table.hpp"

namespace twofilter::app {
namespace {

/// So many rows of one track, or so many in all.
constexpr std::size_t enough_of_track = 200;
constexpr std::size_t most_ahead = 5000;

class SampleRows : public Rows {
 public:
  SampleRows(const Rows& of, const Sample& sample) : Rows(of.name()), of_(of), held_(sample) {
    own_header() = of.header();
    row().line = of.line();
  }

  [[nodiscard]] bool has_free_commas() const override { return of_.has_free_commas(); }
  [[nodiscard]] bool may_have_labels() const override { return of_.may_have_labels(); }
  [[nodiscard]] std::string place_of(std::size_t line) const override { return of_.place_of(line); }

 private:
  bool read_row() override {
    if (next_ == held_.size()) return false;
    const HeldRow& held = held_[next_++];
    row() = {{held.cells.begin(), held.cells.end()}, held.line, held.may_be_comment};
    return true;
  }

  const Rows& of_;
  const Sample& held_;
  std::size_t next_ = 0;
};

}  // namespace

StreamRows::StreamRows(const SmoothRun& run, TableOptions options, bool will_fit)
    : run_(run), notes_([this](const std::string& note) {
        if (said_.insert(note).second) run_.notes(note);
      }) {
  options.is_live = run.input.source().is_live();
  if (options.is_live) options.sample = will_fit ? enough_of_track : 1;
  file_ = open_track_file(run.input, options);
  settle();
  reader_.emplace(*file_.rows, file_.options, notes_);
  kept_ = kept_columns(file_.rows->header(), columns(), settled_.id, options.columns);
}

void StreamRows::settle() {
  constexpr std::size_t most_without_time = 100'000;
  std::size_t& count = file_.options.sample;
  for (std::vector<std::string> notes;; count += 1 + count / 8, notes.clear()) {
    const Sample& sample = file_.rows->sample(count);
    const bool is_last_try = sample.size() < count || count > most_without_time;
    // A row of labels holds no digit, and tells nothing of the columns.
    if (!is_last_try && std::ranges::none_of(sample.back().cells, [](const std::string& cell) {
          return std::ranges::any_of(cell, is_digit);
        }))
      continue;
    SampleRows rows(*file_.rows, sample);
    settled_ = read_fix_table(
        rows, file_.options, [&](const std::string& note) { notes.push_back(note); },
        Extent::first_rows);
    if (!is_last_try &&
        std::ranges::all_of(settled_.times, [](double time) { return std::isnan(time); }))
      continue;
    std::ranges::for_each(notes, std::ref(notes_));
    return settled_.time_format.start_again();
  }
}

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
  if (!reader_->next()) {
    if (names_.size() == 0 && !run_.input.was_stopped()) check_row_count(run_.input.name(), 0);
    return false;
  }
  const Rows& rows = *file_.rows;
  cells_.clear();
  reader_->read_values(cells_);
  reader_->check_settled();
  row.cells.set_size(cells_.size());
  std::ranges::copy(cells_, row.cells.begin());
  row.track = names_.number(settled_.id ? rows.cell(*settled_.id) : only_track);
  row.line = rows.line();
  row.kept.clear();
  for (const std::size_t column : kept_) row.kept.emplace_back(rows.cell(column));
  try {
    read_time(row);
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", rows.place(columns().time.back()), error.what()));
  }
  return true;
}

void StreamRows::read_time(StreamRow& row) {
  states_.resize(names_.size());
  TrackState& state = states_[row.track];
  row.typed_time = reader_->has_dates()
                       ? settled_.date_join.joined(reader_->date(), reader_->time())
                       : reader_->time();
  const bool had_bad = bad_times_.count() > 0;
  row.time =
      bad_times_.read(settled_.time_format, row.typed_time, std::max(++count_, settled_.rows()));
  if (!had_bad && bad_times_.count() > 0)
    notes_(fmt::format("{}: {}", file_.rows->place(columns().time.back()),
                       BadTimes::note(row.typed_time)));
  if (settled_.date_join.ignores_dates() && !std::isnan(row.time)) {
    if (row.time <= state.clock.last && reader_->date() != state.date)
      throw InputError(
          "starts again with a new date; if it counts from midnight, give --time DATE,TIME");
    state.clock = {row.time};
    state.date = reader_->date();
  }
  row.time = settled_.time_format.follow(row.time, state.clock);
  const auto doubt =
      state.changes.follow(settled_.time_format, columns(), row.time, row.cells.memptr());
  if (doubt && !std::exchange(has_doubted_clock_, true))
    notes_(fmt::format("{}: {}", file_.rows->place(columns().time.back()), *doubt));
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
