// A page that is one file and needs no network: its style, its scripts and its data are all in it.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string_view>

#include "io/output.hpp"

namespace twofilter::app {

/// The files of this folder, compiled in: see app/CMakeLists.txt.
namespace assets {
extern const std::string_view page_css;
extern const std::string_view chart_js;
extern const std::string_view tracks_html;
extern const std::string_view tracks_js;
extern const std::string_view evaluation_html;
extern const std::string_view evaluation_js;
extern const std::string_view filters_html;
extern const std::string_view filters_js;
}  // namespace assets

/// `script` finds the data in the constant `data`, and must put its texts on the page as text.
void write_page(Output& output, std::string_view title, std::string_view body,
                std::string_view script, const nlohmann::json& data);

/// The number with no more digits than a picture can show.
double rounded(double value, int digits = 5);

}  // namespace twofilter::app
