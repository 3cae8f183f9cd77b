#include "pages/page.hpp"

#include <nlohmann/json.hpp>

#include "io/markup.hpp"
#include "tables/numbers.hpp"

namespace twofilter::app {

void write_page(Output& output, std::string_view title, std::string_view body,
                std::string_view script, const nlohmann::json& data) {
  output.put(fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>{0}</title>
<style>
{1}</style>
<h1>{0}</h1>
{2}<script type="application/json" id="data">)",
                         escape_markup(title), assets::page_css, body));
  for (const char c : data.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace)) {
    c == '<' ? output.put("\\u003c") : output.put(c);  // so that no text can end the element
  }
  output.put(fmt::format(R"(</script>
<script>
"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
{}
{}</script>
</html>
)",
                         assets::chart_js, script));
}

double rounded(double value, int digits) {
  return plain_number(fmt::format("{:.{}g}", value, digits)).value_or(value);
}

}  // namespace twofilter::app
