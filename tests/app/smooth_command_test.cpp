#include <doctest/doctest.h>

#include <nlohmann/json.hpp>

#include "support/program.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {
namespace {

// Format 1. Every later release must open this text as it stands.
constexpr const char* model_text = R"(format = 1
states = ["position", "speed"]
measurements = ["z", "u"]

[prior]
mean = [0, 1]
covariance = [[10, 0], [0, 10]]
diffuse = [false, false]

[transition]
matrix = [
  [[1, 1], [0, 1]],
  [[1, 2], [0, 1]],
]
noise_factor = [[0.5], [1]]
offset = [0, -0.5]

[measurement]
matrix = [[1, 0], [0, 1]]
noise = [[1, 0], [0, 4]]
offset = [[0, 0], [0, 1], [0, 2]]
)";
constexpr const char* data_text = "step,z,u\n0,1.5,\n1,,-2\n2,1234.25,0.5\n";

struct Fixture : Scratch {
  Fixture() {
    write("m.toml", model_text);
    write("d.csv", data_text);
  }

  [[nodiscard]] Run smooth_file(const std::string& flags = "") const {
    return run("smooth d.csv --model m.toml " + flags);
  }
};

std::string utf16(const std::string& ascii, bool big_endian) {
  std::string bytes;
  for (const char c : ascii) bytes += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return bytes;
}

}  // namespace

TEST_CASE_FIXTURE(Fixture, "the program writes the library's numbers so that they read back") {
  const Model model{{{0, 1}, 10 * arma::eye(2, 2)},
                    {std::vector<arma::mat>{{{1, 1}, {0, 1}}, {{1, 2}, {0, 1}}},
                     Noise::from_factor(arma::vec{0.5, 1}),
                     {0, -0.5}},
                    {arma::eye(2, 2), {{1, 0}, {0, 4}}, arma::mat{{0, 0, 0}, {0, 1, 2}}}};
  const double none = arma::datum::nan;
  const Smoothed expected = smooth(model, {{1.5, none, 1234.25}, {none, -2, 0.5}});

  const Run full = smooth_file("--covariance full --summary s.json");
  REQUIRE(full.status == 0);
  CHECK(full.out.starts_with(
      "step,position,speed,cov_position_position,cov_position_speed,cov_speed_speed\n"));
  const Table table(full.out);
  const Table deviations(smooth_file().out);
  REQUIRE(table.rows() == 3);
  for (std::size_t k = 0; k < 3; ++k) {
    CHECK(table.number(k, "speed") == expected.mean(1, k));
    CHECK(table.number(k, "cov_position_speed") == expected.covariance(0, 1, k));
    CHECK(deviations.number(k, "speed_sd") == std::sqrt(expected.covariance(1, 1, k)));
  }
  const auto summary = nlohmann::json::parse(read("s.json"));
  CHECK(summary["method"].get<std::string>() == "equivalent");
  CHECK(summary["steps"].get<int>() == 3);
  CHECK(summary["log_likelihood"].get<double>() == expected.log_likelihood);
  CHECK(smooth_file("--covariance none").out.starts_with("step,position,speed\n"));
  CHECK(run("smooth - --model m.toml < d.csv").out == smooth_file().out);
}

TEST_CASE_FIXTURE(Fixture, "a table gives the same result however it was saved") {
  const std::string expected = smooth_file().out;
  const std::vector<std::string> variants{
      std::string("\xEF\xBB\xBF") + data_text, "\xFF\xFE" + utf16(data_text, false),
      utf16(data_text, true), "step;z;u\r\n0;1,5;\r\n1;;-2\r\n2;1.234,25;0,5\r\n;;\r\n",
      "step\tZ\tU\r0\t1.5\tNA\r1\tNaN\t\u22122\r2\t1,234.25\t+.5",
      "Export of 1 May\n\n# step, z, u\n0, 1.5,\n\n# a remark\n1, , -2\n2, 1234.25, 0.5\n",
      // NOLINTNEXTLINE(bugprone-suspicious-missing-comma)
      "sep=,\n\"u\",\"z\",note\n,\"1.5\",\"a, \"\"b\"\"\nc\"\n-2,,5\" "
      "wide\n0.5,\"1,234.25\",caf\xE9\n",
      "z u\n1.5 NA\n  NA   -2\n1234.25 0.5\n"};
  for (const std::string& variant : variants) {
    CAPTURE(variant);
    write("d.csv", variant);
    CHECK(smooth_file().out == expected);
  }
}

TEST_CASE_FIXTURE(Fixture, "a bad table is refused by file, line and column") {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"step,z\n0,1\n", R"(d.csv, line 1: there is no column "u"; the columns are "step", "z")"},
      {"z,u\n1,2\n3,4 m\n", R"(d.csv, line 3, column "u": "4 m" is not a finite number)"},
      {"z,u\n1,inf\n", R"(d.csv, line 2, column "u": "inf" is not a finite number)"},
      {"z,u\n1,2\n3\n", "d.csv, line 3: has 1 cell, but the header has 2"},
      {"z,u\n1,5,2,5\n", "d.csv, line 2: has 4 cells"},
      {"z,u\n1,\"2\n", "d.csv, line 2: a quote is never closed"},
      {"z,u,z\n1,2,3\n", "more than one column is named \"z\""},
      {"z\tu\n1,234\t1\n", "--decimal"},
      {"z;u\n1.234;1,5\n", "--decimal"},
      {"z,u\n", "has a header but no rows"},
      {"", "d.csv: is empty"},
      {"PK\3\4", "is a zip archive"},
      {"z,u\n1,2\n", "m.toml, line 11: transition.matrix: is given for 2 steps"}};
  for (const auto& entry : cases) {
    write("d.csv", entry.first);
    const Run result = smooth_file();
    CAPTURE(result.err);
    CHECK(result.status == 1);
    CHECK(result.out.empty());
    CHECK(result.says(entry.second));
  }
}

TEST_CASE_FIXTURE(Fixture, "a bad model file is refused by line and key") {
  const std::vector<std::array<std::string, 3>> cases{
      {"diffuse =", "difuse =", "m.toml, line 8: unknown key \"difuse\" in prior"},
      {"format = 1", "format = 2", "line 1: format: is 2, but this version reads format 1"},
      {"[[1, 2], [0, 1]]", "[[1, nan], [0, 1]]", "line 13: transition.matrix[1][0][1]: is nan"},
      {"[[1, 2], [0, 1]]", "[[1, 2], [0]]", "line 13: transition.matrix[1][1]: has 1 entries"},
      {"[0, 4]]", "[0, -4]]", "line 20: measurement.noise: is not positive semidefinite"},
      {"mean = [0, 1]", "mean = [0]", "line 6: prior.mean: has 1 entries, but there are 2 states"},
      {"mean = [0, 1]", "mean = [0, true]", "line 6: prior.mean[1]: must be a number"},
      {"mean = [0, 1]", "", "line 5: prior: the key \"mean\" is missing"},
      {"\"speed\"", "\"step\"", "two output columns would be named \"step\""},
      {"[prior]", "[prior", "m.toml, line 5, column"}};
  for (const auto& entry : cases) {
    write("m.toml", replaced(model_text, entry[0], entry[1]));
    const Run result = smooth_file();
    CAPTURE(result.err);
    CHECK(result.status == 1);
    CHECK(result.says(entry[2]));
  }
}

TEST_CASE_FIXTURE(Fixture, "a name that looks like a formula stays text") {
  write("m.toml", replaced(model_text, "\"speed\"", "\"=1+1\""));
  CHECK(smooth_file().out.starts_with("step,position,'=1+1,position_sd,'=1+1_sd\n"));
}

TEST_CASE_FIXTURE(Fixture, "an existing output survives a failed run") {
  write("out.csv", "precious");
  CHECK(smooth_file("-o out.csv --summary nowhere/s.json").status == 1);
  CHECK(smooth_file("-o out.csv --summary /dev/full").status == 1);
  write("d.csv", "z,u\nx,y\n");
  CHECK(smooth_file("-o out.csv").status == 1);
  CHECK(read("out.csv") == "precious");
  CHECK(file_count() == 3);
}

TEST_CASE_FIXTURE(Fixture, "bad usage gives status 2") {
  CHECK(run("").status == 2);
  CHECK(run("smoth").status == 2);
  CHECK(smooth_file("--method rts").status == 2);
  CHECK(smooth_file("-o d.csv").status == 2);
  CHECK(read("d.csv") == data_text);
  CHECK(run("--version").out == "twofilter " + std::string(version) + "\n");
  CHECK(run("smooth --help").out.find("Examples:") != std::string::npos);
}

}  // namespace twofilter::test
