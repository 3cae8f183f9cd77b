#include "columns/track_columns.hpp"

#include <fmt/format.h>

#include <span>

#include "columns/column_search.hpp"
#include "io/input_error.hpp"

namespace twofilter::app {
namespace {

/// But for the ids.
Columns with_roles(const TrackColumns& columns) {
  Columns taken = columns.values;
  taken.insert(taken.end(), columns.time.begin(), columns.time.end());
  for (const CoordinateSpelling& each : columns.spellings) {
    if (each.hemisphere_column) taken.push_back(*each.hemisphere_column);
  }
  return taken;
}

}  // namespace

TrackColumns choose_columns(const Header& header, const Sample& sample,
                            const ColumnChoices& choices) {
  const ColumnSearch search(header, sample);
  TrackColumns columns;
  columns.time = find_time(search, choices);
  search.add(choices.measurements, columns.values);
  if (columns.values.empty()) find_position(search, choices, columns);
  columns.axes = columns.values.size();
  const auto named = [&](const std::vector<std::string>& names) {
    return names.size() == 1 && names[0] == "none" && !find_column(header, "none")
               ? std::vector<std::string>()
               : names;
  };
  for (const auto& [flag, names] : {std::pair{"--position-sd", named(choices.position_sd)},
                                    std::pair{"--velocity", named(choices.velocity)}}) {
    const std::size_t level = std::min<std::size_t>(columns.axes, 2);
    const bool one_for_both =
        names.size() == 1 && level == 2 && std::string_view(flag) == "--position-sd";
    if (!names.empty() && names.size() != level && !one_for_both) {
      throw UsageError(
          fmt::format("{} takes {} column{} here", flag, level, level == 1 ? "" : "s"));
    }
    for (int copies = one_for_both ? 2 : 1; copies > 0; --copies) search.add(names, columns.values);
  }
  columns.has_sd = !named(choices.position_sd).empty();
  columns.has_velocity = !named(choices.velocity).empty();
  Columns taken = with_roles(columns);
  columns.sources = choices.sources;
  for (const Source& source : choices.sources) {
    Columns& own = columns.source_columns.emplace_back();
    for (const Condition& condition : source.conditions)
      at_place("for the `when` at " + source.place, [&] { search.add({condition.column}, own); });
    taken.insert(taken.end(), own.begin(), own.end());
  }
  columns.ids = find_ids(search, choices, taken);
  if (!choices.measurements.empty()) return columns;
  if (!columns.ids.empty() && columns.ids[0].trust <= IdTrust::certain)
    taken.push_back(columns.ids[0].column);
  columns.stated = find_stated(search, choices, columns, taken);
  const auto is_stated = [&](StatedKind kind) {
    return std::ranges::count(columns.stated, kind, &StatedColumn::kind) > 0;
  };
  if (choices.velocity.empty() && !is_stated(StatedKind::east_velocity) &&
      !is_stated(StatedKind::course)) {
    for (const Candidate& each :
         search.weighed({{"vx", "velx", "velocityx", "xvel"}}, columns.values[0]))
      columns.unused.push_back({each.column, "--velocity"});
  }
  std::erase_if(columns.unused, [&](const UnusedColumn& each) {
    return std::ranges::count(taken, each.column) > 0;
  });
  return columns;
}

std::vector<std::size_t> kept_columns(const Header& header, const TrackColumns& columns,
                                      std::optional<std::size_t> id, const ColumnChoices& choices) {
  if (!choices.keep) return {};
  const Sample no_rows;
  const ColumnSearch search(header, no_rows);
  Columns kept;
  search.add(*choices.keep, kept);
  if (!kept.empty()) return kept;
  const Columns taken = with_roles(columns);
  return search.where([&](std::size_t i) { return i != id && std::ranges::count(taken, i) == 0; });
}

// A usual name is worth a half, and one that the cells would have to bear out a quarter.
double track_header_score(const Header& header, const ColumnChoices& choices) {
  const Sample no_rows;
  const ColumnSearch search(header, no_rows);
  const auto worth = [&](auto find, auto is_hinted) {
    try {
      if (find()) return 0.5;
    } catch (const InputError&) {  // choose_columns says so, once the header is settled
    }
    return search.where([&](std::size_t i) { return is_hinted(search, i); }).empty() ? 0 : 0.25;
  };
  TrackColumns columns;
  const auto has_position = [&] {
    choices.measurements.empty() ? find_position(search, choices, columns)
                                 : search.add(choices.measurements, columns.values);
    return true;
  };
  return worth([&] { return !find_time(search, choices).empty(); }, hints_at_time) +
         worth(has_position, hints_at_position);
}

std::string describe_unused(const TrackColumns& columns, const Header& header) {
  constexpr std::size_t most = 6;
  std::string list;
  for (const auto& [column, flag] :
       std::span(columns.unused).first(std::min(most, columns.unused.size())))
    list += fmt::format("{}{} (see {})", list.empty() ? "not used, though it could be: " : ", ",
                        in_quotes(header[column]), flag);
  return list;
}

std::string describe(const TrackColumns& columns, std::optional<std::size_t> id,
                     const Header& header, const std::string& time_format) {
  const auto list = [&](std::span<const std::size_t> indices) {
    std::string text;
    for (auto i = indices.begin(); i != indices.end(); ++i) {
      if (std::find(indices.begin(), i, *i) == i)
        text += (text.empty() ? "" : ", ") + in_quotes(header[*i]);
    }
    return text;
  };
  const auto& [latitude, longitude, altitude] = columns.spellings;
  std::string position = list(std::span(columns.values).first(latitude.part ? 1 : columns.axes));
  if (latitude.part && columns.geographic)
    position += *latitude.part == 0 ? ", latitude first" : ", longitude first";
  if (latitude.part && columns.axes == 3 && !altitude.part)
    position += ", and " + in_quotes(header[columns.values[2]]);
  if (latitude.is_packed) position += ", in degrees and minutes";
  for (const CoordinateSpelling& each : {latitude, longitude}) {
    if (each.hemisphere_column) position += ", with " + in_quotes(header[*each.hemisphere_column]);
  }
  return fmt::format("time from {} ({}); {} from {}; {}", list(columns.time), time_format,
                     columns.geographic ? "geographic position" : "position", position,
                     id ? "track from " + in_quotes(header[*id]) : "one track (see --id)");
}

}  // namespace twofilter::app
