#include "pages/svg_figure.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>

#include "io/input_error.hpp"
#include "io/markup.hpp"
#include "io/strings.hpp"

namespace twofilter::app {
namespace {

// In pixels.
constexpr double figure_width = 920;
constexpr double row_height = 320;
constexpr double legend_line = 20;

/// From values to pixels.
class Scale {
 public:
  Scale(const std::vector<double>& values, double first_pixel, double last_pixel,
        double logarithmic_from)
      : first_pixel_(first_pixel), last_pixel_(last_pixel) {
    for (const double value : values) {
      if (!std::isfinite(value)) continue;
      least_ = std::min(least_, value);
      most_ = std::max(most_, value);
    }
    if (least_ > most_) least_ = most_ = 0;
    is_logarithmic_ = least_ > 0 && most_ / least_ >= logarithmic_from;
    least_ = lifted(least_);
    most_ = lifted(most_);
    const double margin =
        most_ > least_ ? (most_ - least_) / 20 : std::max(std::abs(most_) / 20, 0.5);
    least_ -= margin;
    most_ += margin;
  }

  double operator()(double value) const {
    return first_pixel_ +
           (last_pixel_ - first_pixel_) * (lifted(value) - least_) / (most_ - least_);
  }

  [[nodiscard]] bool holds(double value) const {
    return lifted(value) >= least_ && lifted(value) <= most_;
  }

  [[nodiscard]] double per_pixel() const {
    return (most_ - least_) / std::abs(last_pixel_ - first_pixel_);
  }

  void widen_to(double wanted_per_pixel) {
    const double more = (most_ - least_) * (wanted_per_pixel / per_pixel() - 1) / 2;
    least_ -= more;
    most_ += more;
  }

  [[nodiscard]] std::map<double, std::string> marks() const {
    std::map<double, std::string> marks;
    const auto add = [&](double value) {
      if (holds(value)) marks[value] = fmt::format("{:.8g}", value + 0.0);
    };
    const double rough = (most_ - least_) / 7;
    double step = std::pow(10, std::floor(std::log10(rough)));
    for (const double factor : {2.0, 2.5, 2.0}) step *= step < rough ? factor : 1;
    if (is_logarithmic_) step = std::ceil(step);
    for (int i = 0; i < 10; ++i) {
      const double at = (std::floor(least_ / step) + i) * step;
      add(is_logarithmic_ ? std::pow(10, at) : at);
      if (!is_logarithmic_ || most_ - least_ > 3) continue;
      for (const double multiple : {2, 5}) add(multiple * std::pow(10, at));
    }
    return marks;
  }

 private:
  [[nodiscard]] double lifted(double value) const {
    return is_logarithmic_ ? std::log10(value) : value;
  }

  double first_pixel_;
  double last_pixel_;
  double least_ = HUGE_VAL;
  double most_ = -HUGE_VAL;
  bool is_logarithmic_ = false;
};

std::string svg_text(double x, double y, std::string_view text, std::string_view anchor,
                     std::string_view more = "") {
  return fmt::format("<text x=\"{:.1f}\" y=\"{:.1f}\" text-anchor=\"{}\"{}>{}</text>\n", x, y,
                     anchor, more, escape_markup(text));
}

std::string svg_path(std::string_view steps, std::string_view colour, double width,
                     std::string_view dashes = "") {
  if (steps.empty()) return "";
  return fmt::format(
      "<path d=\"{}\" fill=\"none\" stroke=\"{}\" stroke-width=\"{}\" stroke-dasharray=\"{}\"/>\n",
      steps, colour, width, dashes.empty() ? "none" : dashes);
}

std::string svg_marker(double x, double y, const Look& look) {
  if (look.marker == Marker::none)
    return look.has_line ? "" : svg_path(fmt::format("M{:.1f} {:.1f}h.1", x, y), look.colour, 3);
  return fmt::format(
      "<path transform=\"translate({:.1f} {:.1f})\" d=\"{}\" fill=\"none\" stroke=\"{}\" "
      "stroke-width=\"1.4\"/>\n",
      x, y, marker_path(look.marker), look.colour);
}

/// Curves often coincide. So each has its markers at its own `share` of the way between the
/// others'.
std::string svg_curve(const Curve& curve, const Scale& across, const Scale& up, double share) {
  constexpr std::size_t markers = 5;
  const std::size_t count = std::min(curve.x.size(), curve.y.size());
  const bool has_bars = !curve.low.empty();
  const std::size_t stride = has_bars || !curve.look.has_line ? 1 : 1 + count / markers;
  const double aside = has_bars && curve.look.marker != Marker::none ? 16 * (share - 0.5) : 0;
  std::string line;
  std::string bars;
  std::string marks;
  bool is_down = false;
  for (std::size_t i = 0; i < count; ++i) {
    const double x = across(curve.x[i]) + aside;
    const double y = up(curve.y[i]);
    const bool was_down = std::exchange(is_down, across.holds(curve.x[i]) && up.holds(curve.y[i]));
    if (!is_down) continue;
    if (curve.look.has_line) line += fmt::format("{}{:.1f} {:.1f}", was_down ? 'L' : 'M', x, y);
    if (has_bars && std::isfinite(up(curve.low[i]) + up(curve.high[i])))
      bars += fmt::format("M{:.1f} {:.1f}V{:.1f}", x, up(curve.low[i]), up(curve.high[i]));
    if (i % stride == static_cast<std::size_t>(share * static_cast<double>(stride)))
      marks += svg_marker(x, y, curve.look);
  }
  return svg_path(line, curve.look.colour, 1.4, curve.look.dashes) +
         svg_path(bars, curve.look.colour, 1) + marks;
}

std::string svg_panel(const Panel& panel, double left, double top, double width, double height) {
  std::vector<double> xs;
  std::vector<double> ys{panel.level, 1.1 * panel.level, 0.9 * panel.level};
  for (const Curve& curve : panel.curves) {
    if (!curve.sets_range) continue;
    xs.insert(xs.end(), curve.x.begin(), curve.x.end());
    for (const std::vector<double>* part : {&curve.y, &curve.low, &curve.high})
      ys.insert(ys.end(), part->begin(), part->end());
  }
  const double x0 = left + 70;
  const double x1 = left + width - 20;
  const double y0 = top + height - 48;
  const double y1 = top + 30;
  Scale across(xs, x0, x1, panel.x_marks.empty() ? HUGE_VAL : 8);
  Scale up(ys, y0, y1, panel.is_map ? HUGE_VAL : 6);
  if (panel.is_map) {
    const double coarser = std::max(across.per_pixel(), up.per_pixel());
    across.widen_to(coarser);
    up.widen_to(coarser);
  }
  std::string svg = svg_text(x0, top + 18, panel.title, "start", " font-weight=\"bold\"") +
                    svg_text((x0 + x1) / 2, y0 + 36, panel.x_title, "middle");
  std::string grid;
  for (const auto& [value, text] : up.marks()) {
    grid += fmt::format("M{:.1f} {:.1f}H{:.1f}", x0, up(value), x1);
    svg += svg_text(x0 - 6, up(value) + 4, text, "end");
  }
  double taken = -HUGE_VAL;
  for (const auto& [value, text] : panel.x_marks.empty() ? across.marks() : panel.x_marks) {
    const double half = 3.5 * static_cast<double>(text.size()) + 2;
    if (across(value) - half < taken) continue;
    taken = across(value) + half;
    grid += fmt::format("M{:.1f} {:.1f}V{:.1f}", across(value), y0, y1);
    svg += svg_text(across(value), y0 + 16, text, "middle");
  }
  svg += svg_path(grid, "#e3e7ec", 1) +
         svg_path(fmt::format("M{:.1f} {:.1f}V{:.1f}H{:.1f}", x0, y1, y0, x1), "#5a6775", 1);
  if (!std::isnan(panel.level))
    svg += svg_path(fmt::format("M{:.1f} {:.1f}H{:.1f}", x0, up(panel.level), x1), "#5a6775", 0.8);
  const auto marked = static_cast<double>(std::ranges::count_if(
      panel.curves, [](const Curve& each) { return each.look.marker != Marker::none; }));
  for (double rank = 0.5; const Curve& curve : panel.curves) {
    svg += svg_curve(curve, across, up, curve.look.marker == Marker::none ? 0 : rank / marked);
    rank += curve.look.marker == Marker::none ? 0 : 1;
  }
  return svg;
}

}  // namespace

std::string_view marker_path(Marker marker) {
  constexpr std::array<std::string_view, 11> paths{
      "",
      "M-3.8 0a3.8 3.8 0 1 0 7.6 0a3.8 3.8 0 1 0-7.6 0",
      "M-3.3-3.3h6.6v6.6h-6.6z",
      "M0-4.8 4 0 0 4.8-4 0z",
      "M0-4.5 4.2 3H-4.2z",
      "M0 4.5 4.2-3H-4.2z",
      "M-4.5 0 3 4.2V-4.2z",
      "M4.5 0-3 4.2V-4.2z",
      "M-3.5-3.5l7 7m0-7-7 7",
      "M-4.5 0h9M0-4.5v9",
      "M0-4.8v9.6M-4.2-2.4l8.4 4.8m0-4.8-8.4 4.8"};
  return paths.at(static_cast<std::size_t>(marker));
}

void Curve::add(double at, double value, double from, double to) {
  const auto place = std::ranges::upper_bound(x, at) - x.begin();
  for (const auto& [list, entry] : {std::pair{&x, at}, {&y, value}, {&low, from}, {&high, to}})
    list->insert(list->begin() + place, entry);
}

std::string svg_figure(const std::vector<Panel>& panels) {
  const std::size_t columns = panels.size() > 1 ? 2 : 1;
  const double width = figure_width / static_cast<double>(columns);
  const double height = columns == 1 ? 2 * row_height : row_height;
  std::string svg;
  double bottom = 0;
  std::vector<const Curve*> named;
  for (std::size_t i = 0; i < panels.size(); ++i) {
    bottom += i % columns == 0 ? height : 0;
    svg += svg_panel(panels[i], static_cast<double>(i % columns) * width, bottom - height, width,
                     height);
    for (const Curve& curve : panels[i].curves) {
      if (!curve.name.empty() && std::ranges::count(named, curve.name, &Curve::name) == 0)
        named.push_back(&curve);
    }
  }
  for (std::size_t i = 0; i < named.size(); ++i) {
    bottom += i % 5 == 0 ? legend_line : 0;
    const double x = 70 + 168 * static_cast<double>(i % 5);
    const Look& look = named[i]->look;
    if (look.has_line)
      svg += svg_path(fmt::format("M{} {}h26", x, bottom - 8), look.colour, 1.4, look.dashes);
    svg += svg_marker(x + 13, bottom - 8, look) +
           svg_text(x + 32, bottom - 4, named[i]->name, "start");
  }
  return fmt::format(
      "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {0} {1}\" width=\"{0}\" "
      "height=\"{1}\" "
      "font-family=\"Helvetica, Arial, sans-serif\" font-size=\"12\" fill=\"#1d2733\" "
      "stroke-linecap=\"round\" "
      "stroke-linejoin=\"round\">\n<rect width=\"{0}\" height=\"{1}\" fill=\"#fff\"/>\n{2}</svg>\n",
      figure_width, bottom + 8, svg);
}

bool is_figure(const std::string& path) {
  const std::string name = to_lower(path);
  for (const std::string_view ending : {".png", ".pdf", ".jpg", ".jpeg", ".eps", ".gif"}) {
    if (name.ends_with(ending))
      throw UsageError(path + ": --plot writes a page, .html, or a figure, .svg");
  }
  return name.ends_with(".svg");
}

}  // namespace twofilter::app
