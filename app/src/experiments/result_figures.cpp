#include "experiments/result_figures.hpp"

#include <fmt/format.h>

#include "experiments/result_tables.hpp"
#include "io/markup.hpp"
#include "pages/page.hpp"
#include "pages/svg_figure.hpp"
#include "tables/numbers.hpp"

namespace twofilter::app {
namespace {

/// Each estimator keeps its colour and its marker in every picture.
Look look_of(const std::string& name) {
  using Known = std::pair<std::string_view, Look>;
  for (const auto& [known, look] : {Known{"two-filter", {"#1662c4", Marker::circle}},
                                    {"forward", {"#18875a", Marker::right}},
                                    {"backward", {"#8a4bc0", Marker::left}},
                                    {"rts", {"#7d8894", Marker::square}},
                                    {"independent-fusion", {"#d1342a", Marker::cross}},
                                    {"no-destination", {"#c2620a", Marker::down}},
                                    {"causal", {"#70781a", Marker::plus}},
                                    {"imm-filter", {"#70781a", Marker::plus}},
                                    {"imm-smoother", {"#b8336a", Marker::up}},
                                    {"fixed-lag", {"#12a5bd", Marker::diamond}},
                                    {"robust", {"#e0a800", Marker::star}},
                                    {"extended-filter", {"#f07d22", Marker::down, "6 3"}},
                                    {"extended-rts", {"#8c4a1f", Marker::up}},
                                    {"sigma-point-filter", {"#e86bb5", Marker::square, "6 3"}},
                                    {"sigma-point-rts", {"#5b2a86", Marker::left}}}) {
    if (known == name) return look;
  }
  return {};
}

/// The backward filter starts from nothing, and would squeeze the other curves flat.
bool is_drawn(const std::string& name, const Comparison& comparison) {
  return comparison.only.empty() ? name != "backward" : comparison.shows(name);
}

Curve& curve_named(Panel& panel, const std::string& name, const Look& look) {
  const auto found = std::ranges::find(panel.curves, name, &Curve::name);
  return found != panel.curves.end() ? *found : panel.curves.emplace_back(Curve{name, look});
}

const Look bound_look{"#1d2733", Marker::none, "2 3"};
constexpr const char* bound_name = "bound of a smoother";

std::string title_of(const std::string& error) {
  return error == "rmse" ? "RMS error" : "RMS error of position";
}

std::vector<double> numbers_in(const nlohmann::ordered_json& list) {
  std::vector<double> numbers;
  for (const nlohmann::ordered_json& each : list)
    numbers.push_back(each.is_number() ? each.get<double>() : arma::datum::nan);
  return numbers;
}

std::vector<Panel> panels_by_step(const nlohmann::ordered_json& summary,
                                  const Comparison& comparison) {
  const std::string error = main_error(summary);
  const std::vector<double> times = numbers_in(summary.at("times"));
  std::vector<Panel> panels{{title_of(error), "time"},
                            {.title = "NEES", .x_title = "time", .level = 1}};
  for (const auto& [name, figures] : summary.at("estimators").items()) {
    if (!is_drawn(name, comparison) || figures.at("runs") == 0) continue;
    panels[0].curves.push_back(
        {name, look_of(name), times, numbers_in(figures.at("by_step").at(error))});
    panels[1].curves.push_back(
        {name, look_of(name), times, numbers_in(figures.at("by_step").at("anees"))});
  }
  if (summary.contains("cramer_rao"))
    panels[0].curves.push_back({bound_name, bound_look, times,
                                numbers_in(summary["cramer_rao"]["smoother"]["by_step"][error])});
  return panels;
}

/// Against the first key. Each combination of the others has two panels.
std::vector<Panel> panels_by_point(std::span<const PointResult> points,
                                   const Comparison& comparison) {
  const std::string error = main_error(points[0].summary);
  const std::string& key = points[0].values[0].key;
  const std::string axis = key.ends_with('*') ? "factor on " + key.substr(0, key.size() - 1) : key;
  std::vector<std::string> labels;
  for (const PointResult& point : points) {
    if (std::ranges::count(labels, point.values[0].value) == 0)
      labels.push_back(point.values[0].value);
  }
  const bool are_numbers = std::ranges::all_of(
      labels, [](const std::string& each) { return plain_number(each).has_value(); });
  std::vector<std::string> others;
  std::vector<Panel> panels;
  for (const auto& [values, summary] : points) {
    const std::string rest = values.size() > 1 ? ", " + describe(std::span(values).subspan(1)) : "";
    const std::size_t row = std::ranges::find(others, rest) - others.begin();
    if (row == others.size()) {
      others.push_back(rest);
      panels.push_back({.title = title_of(error) + rest, .x_title = axis});
      panels.push_back({.title = "NEES" + rest, .x_title = axis, .level = 1});
    }
    const double place =
        static_cast<double>(std::ranges::find(labels, values[0].value) - labels.begin());
    const double x = are_numbers ? plain_number(values[0].value).value_or(0) : place;
    Panel& errors = panels[2 * row];
    Panel& honesty = panels[2 * row + 1];
    errors.x_marks[x] = honesty.x_marks[x] = values[0].value;
    for (const auto& [name, figures] : summary.at("estimators").items()) {
      if (!is_drawn(name, comparison)) continue;
      curve_named(errors, name, look_of(name))
          .add(x, figure_in(figures, error), figure_in(figures, error + "_low"),
               figure_in(figures, error + "_high"));
      curve_named(honesty, name, look_of(name)).add(x, figure_in(figures, "anees"));
    }
    if (summary.contains("cramer_rao"))
      curve_named(errors, bound_name, bound_look)
          .add(x, figure_in(summary["cramer_rao"]["smoother"], error));
  }
  return panels;
}

void write_page_by_step(Output& output, const std::string& title, nlohmann::ordered_json data,
                        const Comparison& comparison) {
  nlohmann::ordered_json order = nlohmann::ordered_json::array();
  for (const auto& each : data["estimators"].items()) {
    if (!comparison.shows(each.key())) continue;
    const Look look = look_of(each.key());
    order.push_back({{"name", each.key()},
                     {"colour", look.colour},
                     {"marker", marker_path(look.marker)},
                     {"shown", is_drawn(each.key(), comparison)}});
  }
  data["order"] = std::move(order);
  data["against"] = comparison.against;
  write_page(output, title, assets::evaluation_html, assets::evaluation_js, data);
}

}  // namespace

void write_results_plot(Output& output, const std::string& path, const std::string& title,
                        std::span<const PointResult> points, const Comparison& comparison) {
  const nlohmann::ordered_json& first = points[0].summary;
  const bool is_swept = !points[0].values.empty();
  if (is_figure(path))
    return output.put(svg_figure(is_swept ? panels_by_point(points, comparison)
                                          : panels_by_step(first, comparison)));
  if (!is_swept) return write_page_by_step(output, title, first, comparison);
  const std::string facts = fmt::format(
      "{} runs at each point, all from seed {}. Bars are 95% intervals. A NEES of 1 is consistent, "
      "and more is overconfident.",
      first.at("runs").dump(), first.at("seed").dump());
  write_page(output, title,
             fmt::format("<p class=\"quiet\">{}</p>\n{}{}", escape_markup(facts),
                         svg_figure(panels_by_point(points, comparison)),
                         typeset_table(TableFormat::html, points, comparison)),
             "", nlohmann::json::object());
}

}  // namespace twofilter::app
