#include "fixes/fix_table.hpp"

#include <fmt/format.h>

#include "earth/ellipsoid.hpp"
#include "fixes/table_doubts.hpp"
#include "io/input_error.hpp"
#include "tables/measurement_table.hpp"
#include "times/clock_changes.hpp"

namespace twofilter::app {
namespace {

/// Reads the rows, and then settles what only all of them together can tell.
class TableBuilder {
 public:
  TableBuilder(Rows& rows, const TableOptions& options, const Notes& notes, Extent extent)
      : rows_(rows), reader_(rows, options, notes), notes_(notes), extent_(extent) {
    table_.columns = reader_.columns();
    for (const IdColumn& id : table_.columns.ids) groupings_.push_back({id});
    at_place(rows.name(),
             [&] { kept_ = kept_columns(rows.header(), table_.columns, {}, options.columns); });
  }

  FixTable build() && {
    while (reader_.next()) add_row();
    if (extent_ == Extent::whole) reader_.check_settled();
    if (extent_ == Extent::whole) check_row_count(rows_.name(), table_.lines.size());
    drop_false_ids(groupings_, rows_.header(), table_.columns, table_.values);
    if (extent_ != Extent::first_rows) weigh_blanks(groupings_);
    at_place(rows_.name(), [&] {
      if (extent_ != Extent::first_rows) table_.check_degrees();
      settle_times();
    });
    settle_id();
    if (extent_ == Extent::telling_rows) {
      read_first_time();
    } else {
      table_.read_times([&](std::size_t row) { return time_place(row); }, notes_);
      table_.drop_idle_stated();
    }
    settle_kept();
    table_.unmatched = reader_.unmatched();
    for (const LeftOut& each : rows_.left_out()) table_.left_out += each.count;
    if (table_.rows() > 0 && reader_.options().is_described)
      notes_(describe(table_.columns, table_.id, rows_.header(), table_.time_format.description()));
    if (!table_.columns.unused.empty()) notes_(describe_unused(table_.columns, rows_.header()));
    for (const std::string& doubt : doubts_about(table_, reader_.options(), reader_.time_column()))
      notes_(doubt);
    return std::move(table_);
  }

 private:
  void add_row() {
    check_row_count(rows_.name(), table_.lines.size() + 1);
    for (Grouping& each : groupings_) each.add(rows_.cell(each.id.column));
    table_.typed_times.push_back(reader_.time());
    if (reader_.has_dates()) dates_.push_back(reader_.date());
    reader_.read_values(table_.values);
    for (const StatedColumn& each : table_.columns.stated)
      table_.stated.push_back(read_stated(each.kind, rows_.cell(each.column)));
    for (const std::size_t column : kept_) table_.kept.cells.push_back(rows_.cell(column));
    table_.lines.push_back(rows_.line());
  }

  [[nodiscard]] TimeCells cells_of(const TextColumn& column) const {
    return {reader_.time_column(), column.size(), [&column](std::size_t i) { return column[i]; },
            extent_ != Extent::first_rows};
  }

  [[nodiscard]] std::string time_place(std::size_t row) const {
    return fmt::format("{}, column {}", rows_.place_of(table_.lines[row]),
                       in_quotes(rows_.header()[table_.columns.time.back()]));
  }

  void settle_times() {
    TextColumn& typed = table_.typed_times;
    if (reader_.has_dates()) {
      table_.date_join = DateJoin(
          cells_of(dates_), cells_of(typed),
          groupings_.empty() ? std::vector<std::uint32_t>(typed.size()) : groupings_[0].track,
          reader_.time_hints(), !reader_.options().columns.time.empty());
      TextColumn joined;
      for (std::size_t i = 0; i < typed.size(); ++i)
        joined.push_back(table_.date_join.joined(dates_[i], typed[i]));
      typed = std::move(joined);
    }
    table_.time_format = TimeFormat(cells_of(typed), table_.date_join.hints(reader_.time_hints()));
  }

  void settle_id() {
    std::vector<double> times;
    const auto found = std::ranges::find_if(groupings_, [&](const Grouping& each) {
      if (each.id.trust == IdTrust::unlikely && times.empty()) times = rough_times();
      return is_borne_out(each, table_.columns, times, table_.values);
    });
    if (found == groupings_.end()) {
      table_.track.assign(table_.lines.size(), table_.names.number(only_track));
    } else {
      table_.id = found->id.column;
      table_.names = std::move(found->names);
      table_.track = std::move(found->track);
    }
    const std::vector<IdColumn>& ids = table_.columns.ids;
    if (!ids.empty() && ids[0].trust <= IdTrust::doubtful && table_.id != ids[0].column &&
        !reader_.options().columns.doubts_vague_ids) {
      notes_(fmt::format("{} does not look like a track's id; --id says otherwise",
                         in_quotes(rows_.header()[ids[0].column])));
    }
  }

  /// It fixes the origin. Rows that are no neighbours say nothing of a clock's steps.
  void read_first_time() {
    BadTimes bad;
    for (std::size_t i = 0; i < table_.lines.size(); ++i) {
      if (!std::isnan(at_place(time_place(i), [&] {
            return bad.read(table_.time_format, table_.typed_times[i], table_.lines.size());
          })))
        return;
    }
  }

  /// Before the tracks are known. A bad one is reported once they are.
  [[nodiscard]] std::vector<double> rough_times() const {
    TimeFormat format = table_.time_format;
    std::vector<double> times(table_.lines.size(), arma::datum::nan);
    try {
      BadTimes bad;
      for (std::size_t i = 0; i < times.size(); ++i)
        times[i] = bad.read(format, table_.typed_times[i], times.size());
    } catch (const InputError&) {
    }
    return times;
  }

  /// The id is written anyway.
  void settle_kept() {
    const auto wanted =
        kept_columns(rows_.header(), table_.columns, table_.id, reader_.options().columns);
    for (const std::size_t column : wanted) table_.kept.names.push_back(rows_.header()[column]);
    if (wanted == kept_) return;
    TextColumn cells;
    for (std::size_t i = 0; i < table_.kept.cells.size(); ++i) {
      if (kept_[i % kept_.size()] != table_.id) cells.push_back(table_.kept.cells[i]);
    }
    table_.kept.cells = std::move(cells);
  }

  Rows& rows_;
  FixReader reader_;
  const Notes& notes_;
  Extent extent_;
  FixTable table_;
  std::vector<Grouping> groupings_;
  std::vector<std::size_t> kept_;
  TextColumn dates_;
};

}  // namespace

void FixTable::read_times(const std::function<std::string(std::size_t)>& place,
                          const Notes& notes) {
  std::vector<TrackClock> clocks(names.size());
  std::vector<ClockChanges> changes(names.size());
  bool has_doubted = false;
  BadTimes bad;
  times.reserve(rows());
  std::size_t i = 0;
  try {
    for (; i < rows(); ++i) {
      const bool had_bad = bad.count() > 0;
      times.push_back(
          time_format.follow(bad.read(time_format, typed_times[i], rows()), clocks[track[i]]));
      if (!had_bad && bad.count() > 0)
        notes(fmt::format("{}: {}", place(i), BadTimes::note(typed_times[i])));
      const auto doubt = changes[track[i]].follow(time_format, columns, times[i],
                                                  &values[i * columns.values.size()]);
      if (doubt && !std::exchange(has_doubted, true))
        notes(fmt::format("{}: {}", place(i), *doubt));
    }
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", place(i), error.what()));
  }
}

void FixTable::add_empty_row(std::uint32_t of_track, std::string_view typed_time, double time) {
  if (pieces) {
    const std::vector<Join>& joins = pieces->joins[of_track];
    pieces->piece.push_back(joins.empty() ? pieces->names.number(names[of_track])
                                          : joins.back().later);
  }
  track.push_back(of_track);
  lines.push_back(0);
  typed_times.push_back(typed_time);
  times.push_back(time);
  values.insert(values.end(), columns.values.size(), arma::datum::nan);
  stated.insert(stated.end(), columns.stated.size(), arma::datum::nan);
  for (std::size_t i = 0; i < kept.names.size(); ++i) kept.cells.push_back("");
}

void FixTable::drop_idle_stated() {
  if (stated.empty()) return;
  arma::mat all(stated.data(), columns.stated.size(), rows());
  for (std::size_t i = columns.stated.size(); i-- > 0;) {
    if (columns.stated[i].column != id && !arma::uvec(arma::find_finite(all.row(i))).is_empty())
      continue;
    all.shed_row(i);
    columns.stated.erase(columns.stated.begin() + static_cast<std::ptrdiff_t>(i));
  }
  stated.assign(all.begin(), all.end());
}

void FixTable::check_degrees() const {
  if (!columns.geographic) return;
  if (!detail::is_mostly_off_the_earth(values, columns.values.size())) return;
  throw InputError(
      "most latitudes or longitudes are not degrees on the Earth; if they are swapped, use "
      "--lat and --lon, and if they are planar, --position. If they are scaled, as by 1e7 or in "
      "semicircles, divide them first");
}

std::vector<Track> FixTable::take_tracks() {
  std::vector<arma::uword> counts(names.size());
  for (const std::uint32_t i : track) ++counts[i];
  const arma::uword level = std::min<arma::uword>(columns.axes, 2);
  std::vector<Track> tracks(names.size());
  for (std::size_t i = 0; i < tracks.size(); ++i) {
    tracks[i].times.set_size(counts[i]);
    tracks[i].positions.set_size(columns.axes, counts[i]);
    if (columns.has_sd) tracks[i].position_sd.set_size(level, counts[i]);
    if (columns.has_velocity) tracks[i].velocities.set_size(level, counts[i]);
    counts[i] = 0;
  }
  std::vector<arma::mat> said(columns.stated.empty() ? 0 : tracks.size());
  for (std::size_t i = 0; i < said.size(); ++i)
    said[i].set_size(columns.stated.size(), tracks[i].times.n_elem);
  const double* value = values.data();
  for (std::size_t row = 0; row < rows(); ++row) {
    Track& to = tracks[track[row]];
    const arma::uword k = counts[track[row]]++;
    to.times[k] = times[row];
    for (arma::mat* part : {&to.positions, &to.position_sd, &to.velocities}) {
      for (arma::uword i = 0; i < part->n_rows; ++i) part->at(i, k) = *value++;
    }
    if (!said.empty())
      std::copy_n(&stated[row * columns.stated.size()], columns.stated.size(),
                  said[track[row]].colptr(k));
  }
  for (std::size_t i = 0; i < said.size(); ++i) put_stated(columns.stated, said[i], tracks[i]);
  stated = std::vector<double>();
  times = std::vector<double>();
  values = std::vector<double>();
  return tracks;
}

FixTable read_fix_table(Rows& rows, const TableOptions& options, const Notes& notes,
                        Extent extent) {
  return TableBuilder(rows, options, notes, extent).build();
}

}  // namespace twofilter::app
