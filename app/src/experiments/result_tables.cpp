#include "experiments/result_tables.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "io/input_error.hpp"
#include "io/markup.hpp"
#include "io/strings.hpp"
#include "tables/csv_writer.hpp"
#include "tables/numbers.hpp"

namespace twofilter::app {
namespace {

using Cells = std::vector<std::string>;

/// A user's text stays text.
std::string escaped(TableFormat format, std::string_view text) {
  if (format == TableFormat::html) return escape_markup(text);
  std::string result;
  for (const char c : text) {
    const auto is_among = [c](std::string_view all) {
      return all.find(c) != std::string_view::npos;
    };
    if (format == TableFormat::markdown) {
      result += is_among("\\|*`<>[]&") ? std::string{'\\', c}
                                       : std::string(1, c < ' ' && c >= 0 ? ' ' : c);
    } else if (is_among("\\^~<>|[]*")) {
      result += fmt::format("{{\\ttfamily\\char{}}}", static_cast<int>(c));
    } else {
      result += is_among("#$%&_{}") ? std::string{'\\', c} : std::string(1, c);
    }
  }
  return result;
}

Interval interval_in(const nlohmann::ordered_json& row, const std::string& key) {
  return {figure_in(row, key), figure_in(row, key + "_low"), figure_in(row, key + "_high")};
}

std::string range_text(const Interval& interval, bool is_latex) {
  if (std::isnan(interval.low)) return "-";
  return figure(interval.low) + (is_latex ? "--" : "\u2013") + figure(interval.high);
}

/// The header comes first.
std::vector<Cells> reader_cells(TableFormat format, std::span<const PointResult> points,
                                const Comparison& comparison) {
  const std::string error = main_error(points[0].summary);
  const nlohmann::ordered_json& first = points[0].summary.at("estimators").front();
  const bool has_velocity = error != "rmse" && first.contains("velocity_rmse");
  const bool is_timed = first.contains("seconds_per_step");
  Cells header;
  for (const Change& each : points[0].values) header.push_back(each.key);
  header.insert(header.end(), {"estimator", error == "rmse" ? "RMS error" : "position",
                               "95% interval", "less " + comparison.against});
  if (has_velocity) header.emplace_back("velocity");
  header.insert(header.end(), {"NEES", "coverage", "failed"});
  if (is_timed) header.emplace_back("us per step");
  for (std::string& cell : header) cell = escaped(format, cell);
  std::vector<Cells> rows{header};
  const bool is_latex = format == TableFormat::latex;
  for (const PointResult& point : points) {
    for (const nlohmann::ordered_json& row : flat_rows(point.summary, comparison)) {
      Cells& cells = rows.emplace_back();
      for (const Change& each : point.values) cells.push_back(escaped(format, each.value));
      const Interval own = interval_in(row, error);
      const double coverage = figure_in(row, "coverage");
      cells.insert(cells.end(), {escaped(format, row.at("estimator").get<std::string>()),
                                 figure(own.value), range_text(own, is_latex),
                                 difference_text(interval_in(row, "difference_" + error),
                                                 is_latex ? "$\\pm$" : "\u00B1")});
      if (has_velocity) cells.push_back(figure(figure_in(row, "velocity_rmse")));
      cells.insert(
          cells.end(),
          {figure(figure_in(row, "anees")),
           std::isnan(coverage) ? "-" : escaped(format, fmt::format("{:.1f}%", 100 * coverage)),
           row.at("failed").dump()});
      if (is_timed) cells.push_back(figure(1e6 * figure_in(row, "seconds_per_step")));
    }
  }
  return rows;
}

}  // namespace

TableFormat table_format_of(const std::string& path) {
  const std::string name = to_lower(path);
  if (name.ends_with(".md")) return TableFormat::markdown;
  if (name.ends_with(".tex")) return TableFormat::latex;
  for (const std::string_view ending : {".html", ".json", ".xlsx", ".xls", ".parquet", ".pdf"}) {
    if (name.ends_with(ending)) throw UsageError(path + ": --table writes .csv, .tsv, .md or .tex");
  }
  return TableFormat::csv;
}

std::string main_error(const nlohmann::ordered_json& summary) {
  return summary.at("estimators").front().contains("position_rmse") ? "position_rmse" : "rmse";
}

double figure_in(const nlohmann::ordered_json& figures, const std::string& key) {
  const auto found = figures.find(key);
  return found != figures.end() && found->is_number() ? found->get<double>() : arma::datum::nan;
}

void write_figures(Output& output, char separator, std::span<const PointResult> points,
                   const Comparison& comparison) {
  std::vector<nlohmann::ordered_json> rows;
  nlohmann::ordered_json keys;
  for (const PointResult& point : points) {
    for (const nlohmann::ordered_json& row :
         rows.emplace_back(flat_rows(point.summary, comparison)))
      keys.update(row);
  }
  CsvWriter table(output, separator);
  for (const Change& each : points[0].values) table.text(each.key);
  for (const auto& each : keys.items()) table.text(each.key());
  table.end_row();
  for (std::size_t i = 0; i < points.size(); ++i) {
    for (const nlohmann::ordered_json& row : rows[i]) {
      for (const Change& each : points[i].values) {
        const std::optional<double> number = plain_number(each.value);
        number ? table.number(*number) : table.text(each.value);
      }
      for (const auto& each : keys.items())
        each.value().is_string() ? table.text(row.at(each.key()).get<std::string>())
                                 : table.number(figure_in(row, each.key()));
      table.end_row();
    }
  }
}

std::string typeset_table(TableFormat format, std::span<const PointResult> points,
                          const Comparison& comparison) {
  const std::vector<Cells> rows = reader_cells(format, points, comparison);
  const std::size_t texts = points[0].values.size() + 1;
  const std::size_t numbers = rows[0].size() - texts;
  std::string table;
  for (const Cells& cells : rows) {
    const bool is_header = &cells == rows.data();
    if (format == TableFormat::html) {
      table += is_header ? fmt::format("<tr><th>{}\n", fmt::join(cells, "<th>"))
                         : fmt::format("<tr><td>{}\n", fmt::join(cells, "<td>"));
    } else if (format == TableFormat::latex) {
      table += fmt::format("{} \\\\\n{}", fmt::join(cells, " & "), is_header ? "\\hline\n" : "");
    } else {
      table += fmt::format("| {} |\n", fmt::join(cells, " | "));
      if (is_header)
        table += fmt::format("|{}|{}|\n", fmt::join(Cells(texts, "---"), "|"),
                             fmt::join(Cells(numbers, "--:"), "|"));
    }
  }
  if (format == TableFormat::markdown) return table;
  if (format == TableFormat::html) return "<table>\n" + table + "</table>\n";
  return fmt::format("\\begin{{tabular}}{{{}{}}}\n\\hline\n{}\\hline\n\\end{{tabular}}\n",
                     std::string(texts, 'l'), std::string(numbers, 'r'), table);
}

}  // namespace twofilter::app
