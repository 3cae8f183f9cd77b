#include "tables/fix_table.hpp"

#include <fmt/core.h>

#include "io/input_error.hpp"
#include "tables/measurement_table.hpp"

namespace twofilter::app {

std::uint32_t TrackNames::number(std::string_view name) {
  if (const auto known = numbers_.find(name); known != numbers_.end()) return known->second;
  const auto next = static_cast<std::uint32_t>(names_.size());
  numbers_.emplace(names_.emplace_back(name), next);
  return next;
}

bool is_false_id(const TrackNames& names, std::size_t rows) {
  std::size_t fractions = 0;
  for (std::size_t i = 0; i < names.size(); ++i) {
    const double number = number_with_either_mark(names[i]).value_or(0);
    fractions += number != std::floor(number) ? 1 : 0;
  }
  return (rows >= 3 && names.size() >= rows) || (fractions >= 3 && 2 * fractions >= names.size());
}

bool FixTable::drop_false_id() {
  if (!columns.id || !columns.id_is_doubtful || !is_false_id(names, rows())) return false;
  columns.id.reset();
  names = {};
  std::ranges::fill(track, names.number(only_track));
  return true;
}

void FixTable::keep_stated(bool accuracies, bool speeds) {
  arma::mat all(stated.data(), columns.stated.size(), rows());
  for (std::size_t i = columns.stated.size(); i-- > 0;) {
    const StatedKind kind = columns.stated[i].kind;
    const bool is_wanted =
        kind == StatedKind::segment || (tells_accuracy(kind) ? accuracies : speeds);
    if (is_wanted && !arma::uvec(arma::find_finite(all.row(i))).is_empty()) continue;
    all.shed_row(i);
    columns.stated.erase(columns.stated.begin() + static_cast<std::ptrdiff_t>(i));
  }
  stated.assign(all.begin(), all.end());
}

void FixTable::check_degrees() const {
  if (!columns.geographic) return;
  std::size_t inside = 0;
  std::size_t outside = 0;
  for (std::size_t at = 0; at < values.size(); at += columns.values.size()) {
    if (std::isnan(values[at] + values[at + 1]) || values[at] == 91)
      continue;  // 91 is "no fix" in AIS
    ++(std::abs(values[at]) <= 90 && std::abs(values[at + 1]) <= 360 ? inside : outside);
  }
  if (outside <= inside) return;
  throw InputError(
      "most latitudes or longitudes are not degrees on the Earth; if they are swapped, use "
      "--lat and --lon, and if they are planar, --position");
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

FixReader::FixReader(TextInput& input, const TableOptions& options)
    : table_(input,
             [&](const Header& header) { return track_header_score(header, options.columns); }),
      numbers_(table_, options.decimal),
      check_row_(options.check_row) {
  columns_ = at_place(at_line(table_.name(), table_.line()),
                      [&] { return choose_columns(table_.header(), options.columns); });
}

bool FixReader::next() {
  do {
    if (!table_.next()) return false;
  } while (table_.is_empty_row());
  time_ = table_.cell(columns_.time.back());
  if (columns_.time.size() == 2)
    time_ = joined_time_ = with_date(table_.cell(columns_.time[0]), time_);
  return true;
}

void FixReader::read_values(std::vector<double>& to) {
  for (std::size_t i = 0; const std::size_t column : columns_.values) {
    to.push_back(numbers_.read(column));
    if (columns_.is_deviation(i) && to.back() < 0)
      throw InputError(table_.place(column) + ": a deviation cannot be negative");
    ++i;
  }
  if (!check_row_) return;
  try {
    check_row_(std::span(to).last(columns_.values.size()));
  } catch (const InputError& error) {
    throw InputError(at_line(table_.name(), table_.line()) + ": " + error.what());
  }
}

FixTable read_fix_table(TextInput& input, const TableOptions& options, const Notes& notes) {
  FixReader reader(input, options);
  FixTable table;
  table.columns = reader.columns();
  std::vector<std::uint32_t> lines;
  while (reader.next()) {
    check_row_count(input.name(), table.rows() + 1);
    const bool same = table.rows() > 0 && table.names[table.track.back()] == reader.id();
    table.track.push_back(same ? table.track.back() : table.names.number(reader.id()));
    table.typed_times.push_back(reader.time());
    reader.read_values(table.values);
    for (const StatedColumn& each : table.columns.stated)
      table.stated.push_back(read_stated(each.kind, reader.table().cell(each.column)));
    lines.push_back(reader.table().line());
  }
  reader.check_settled();
  check_row_count(input.name(), table.rows());

  at_place(input.name(), [&] {
    table.check_degrees();
    table.time_format = TimeFormat(
        reader.time_column(), table.rows(), [&](std::size_t i) { return table.typed_times[i]; },
        reader.time_hints(options.time));
  });
  table.times.reserve(table.rows());
  try {
    for (std::size_t i = 0; i < table.rows(); ++i)
      table.times.push_back(table.time_format.read(table.typed_times[i]));
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}, column {}: {}",
                                 at_line(input.name(), lines[table.times.size()]),
                                 in_quotes(reader.time_column()), error.what()));
  }

  const Header& header = reader.table().header();
  if (const auto id = table.columns.id; table.drop_false_id()) {
    notes(fmt::format("{} does not look like a track's id; --id says otherwise",
                      in_quotes(header[*id])));
  }
  notes(describe(table.columns, header, table.time_format.description()));
  return table;
}

}  // namespace twofilter::app
