#include <doctest/doctest.h>

#include <nlohmann/json.hpp>

#include "support/program.hpp"
#include "twofilter/files.hpp"

namespace twofilter::test {
namespace {

// Format 1. Every later release must open this text as it stands.
constexpr const char* modes_text = R"(format = 1
[[mode]]
name = "straight"
kind = "constant-velocity"
axes = 2
noise = 0.01
stay = 100
[[mode]]
name = "manoeuvre"
kind = "constant-velocity"
axes = 2
noise = 30
stay = 50
[[sensor]]
columns = ["x", "y"]
measures = ["x", "y"]
sd = [20, 20]
)";

constexpr const char* flight_tables = R"([scenario]
steps = 400
interval = 5
[prior]
mean = [0, 120, 0, 0]
covariance = [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
)";

}  // namespace

TEST_CASE_FIXTURE(Scratch,
                  "modes in a file give a column each, in streams too, and their noise is fitted") {
  write("model.toml", modes_text);
  write("flight.toml", std::string(modes_text) + flight_tables);
  REQUIRE(run("simulate flight.toml --output run").status == 0);
  CHECK(read("run/truth.csv").starts_with("time,x,vx,y,vy,mode\n"));
  for (const std::string flags : {"", "--lag 4", "--every 7"}) {
    const Run result = run("smooth run/measurements.csv --model model.toml " + flags);
    CHECK(result.out.starts_with(
        "track,time,x,y,vx,vy,x_sd,y_sd,vx_sd,vy_sd,status,p_straight,p_manoeuvre\n"));
  }
  const Run by_stays = run("smooth run/measurements.csv --model model.toml");
  write("rates.toml",
        replaced(replaced(replaced(modes_text, "stay = 100\n", ""), "stay = 50\n", ""),
                 "format = 1", "rates = [[0, 0.01], [0.02, -0.02]]"));
  CHECK(run("smooth run/measurements.csv --model rates.toml").out == by_stays.out);

  write("open.toml", replaced(replaced(modes_text, "noise = 0.01\n", ""), "noise = 30\n", ""));
  REQUIRE(run("smooth run/measurements.csv --model open.toml --summary s.json").status == 0);
  const auto fitted = nlohmann::json::parse(read("s.json"))["mode_noise"];
  CHECK(fitted["straight"].get<double>() < 0.1);
  CHECK(std::abs(std::log(fitted["manoeuvre"].get<double>() / 30)) < 0.5);
}

TEST_CASE_FIXTURE(Scratch, "a stay that is left out is fitted by the program") {
  write("t.csv", "t,x,y\n0,0,0\n1,1,1\n2,2,2\n");
  write("m.toml", replaced(modes_text, "stay = 50", ""));
  CHECK(run("smooth t.csv --model m.toml").says("fitted stay {\"manoeuvre\""));
  CHECK_THROWS_WITH_AS(std::ignore = load_model(path("m.toml")), doctest::Contains("`stay`"),
                       FileError);
}

TEST_CASE_FIXTURE(Scratch, "a bad mode is located, by the program and by load_model") {
  write("t.csv", "t,x,y\n0,0,0\n1,1,1\n2,2,2\n");
  const std::vector<std::array<std::string, 3>> cases{
      {"noise = 30", "noise = -1", "line 12: mode[1].noise"},
      {"stay = 50", "stay = 0", "line 13: mode[1].stay"},
      {"\"manoeuvre\"", "\"straight\"", "line 9: mode[1].name"},
      {"format = 1", "rates = [[0, 1], [1, 0]]", "line 7: mode[0].stay: cannot be given beside"},
      {"format = 1", "motion = {}", "line 1: motion: cannot be given beside"}};
  for (const auto& entry : cases) {
    write("m.toml", replaced(modes_text, entry[0], entry[1]));
    const Run result = run("smooth t.csv --model m.toml");
    CAPTURE(result.err);
    CHECK(result.says(entry[2]));
    CHECK_THROWS_WITH_AS(std::ignore = load_model(path("m.toml")),
                         doctest::Contains(entry[2].c_str()), FileError);
  }
}

}  // namespace twofilter::test
