#include "times/times.hpp"

#include <doctest/doctest.h>

#include "io/input_error.hpp"

namespace twofilter::test {
namespace {

/// The last of the cells, taken as UTC if it has no zone.
std::string read_as(const std::vector<std::string>& cells, const std::string& column = "time",
                    const app::TimeHints& hints = {}) {
  try {
    app::TimeFormat format(
        {column, cells.size(), [&](std::size_t i) { return std::string_view(cells[i]); }}, hints);
    double seconds = 0;
    for (const std::string& cell : cells) seconds = format.read(cell);
    const std::string text = format.write_iso(seconds);
    return text.ends_with('Z') ? text : text + 'Z';
  } catch (const app::InputError& error) {
    return error.what();
  }
}

}  // namespace

TEST_CASE("one moment is read from all its spellings") {
  for (const char* spelling :
       {"2024-01-31T13:05:09.25Z", "2024-01-31 13:05:09,250", "2024-01-31T14:35:09.25+01:30",
        "2024/1/31 05:05:09.25 -0800", "20240131T130509.25Z", "20240131130509.25",
        "31/01/2024 13:05:09.25", "1/31/24 1:05:09.25 PM", "31.01.2024 13:05:09.25",
        "Wed, 31 Jan 2024 13:05:09.25 GMT", "January 31, 2024 1:05:09.25 pm",
        "31-JAN-24 13:05:09.25 UTC", "13:05:09.25 31-Jan-2024", "1706706309.25", "1706706309,25",
        "1706706309250", "1706706309250000", "1706706309250000000"}) {
    CAPTURE(std::string(spelling));
    CHECK(read_as({spelling}) == "2024-01-31T13:05:09.250Z");
  }
  CHECK(read_as({"2024-02-29"}) == "2024-02-29T00:00:00Z");
  CHECK(read_as({"1/13/2024 12:00 AM"}) == "2024-01-13T00:00:00Z");
  CHECK(read_as({"1500"}, "time_ms") == "1970-01-01T00:00:01.500Z");
}

TEST_CASE("day and month are told apart by any row, or else by a flag") {
  CHECK(read_as({"13/02/2024", "01/03/2024"}) == "2024-03-01T00:00:00Z");
  CHECK(read_as({"02/13/2024", "01/03/2024"}) == "2024-01-03T00:00:00Z");
  CHECK(read_as({"01/02/2024", "01/03/2024"}).find("--date-order") != std::string::npos);
  CHECK(read_as({"01/02/2024", "01/03/2024"}, "time", {.order = app::DateOrder::month_first}) ==
        "2024-01-03T00:00:00Z");
  CHECK(read_as({"13/02/2024", "02/14/2024"}).find("is no date") != std::string::npos);
}

TEST_CASE("a doubtful time is refused") {
  const std::vector<std::pair<std::vector<std::string>, std::string>> cases{
      {{"2023-02-29"}, "is no date"},
      {{"2024-01-31T25:00"}, "is not a time"},
      {{"2024-01-31 10:00 EST"}, "is not a time"},
      {{"2024-01-31T10:00Z", "2024-01-31T10:01"}, "time zone"},
      {{"23:59:58", "00:00:01"}, "next day"},
      {{"1", "2", "three"}, "is not a time in seconds"}};
  for (const auto& entry : cases)
    CHECK(read_as(entry.first).find(entry.second) != std::string::npos);
  CHECK(read_as({"45322.5"}, "Date").find("--time-unit") != std::string::npos);
}

}  // namespace twofilter::test
