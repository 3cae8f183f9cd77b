#include <doctest/doctest.h>

#include "support/dense_forms.hpp"
#include "support/program.hpp"

namespace twofilter::test {
namespace {

// Format 1. Every later release must open these texts as they stand.
constexpr const char* walk_text = R"(format = 1
states = ["x \"quoted\""]
measurements = ["z"]
prior = {mean = [1], covariance = [[2]]}
transition = {matrix = [[0.9]], noise = [[1]], offset = [0.5]}
measurement = {matrix = [[1]], noise = [[3]]}
)";
constexpr const char* destination_text = "destination = {mean = [8], covariance = [[1]]}\n";
constexpr const char* sequence_text = R"(format = 1
states = ["x"]
measurements = ["z"]
measurement = {matrix = [[1]], noise = [[3]]}
[sequence]
form = "cml"
boundary = "destination-first"
steps = 5
neighbour = [[0.5]]
anchor = [[0.25]]
noise = [[1]]
)";

struct FormFixture : Scratch {
  FormFixture() {
    write("walk.toml", replaced(walk_text, R"(x \"quoted\")", "x"));
    write("d.csv", "z\n1\n2\n\n3\n2\n");
  }
};

}  // namespace

TEST_CASE_FIXTURE(FormFixture, "a converted file is read by smooth, classify and convert") {
  const Table expected(run("smooth d.csv --model walk.toml").out);
  for (const auto& [form, boundary] : all_variants()) {
    const std::string flags =
        std::string(name(form)) + (boundary ? " --boundary " + std::string(name(*boundary)) : "");
    CAPTURE(flags);
    REQUIRE(run("convert walk.toml --steps 5 -o c.toml --to " + flags).status == 0);
    CHECK(run("classify c.toml --steps 5").out ==
          "cml: yes\ncmf: yes\nreciprocal: yes\nmarkov: yes\n");
    REQUIRE(run("convert c.toml --to markov -o back.toml").status == 0);
    for (const char* file : {"c.toml", "back.toml"}) {
      const Table result(run(std::string("smooth d.csv --model ") + file).out);
      CHECK(result.number(2, "x") == doctest::Approx(expected.number(2, "x")).epsilon(1e-12));
      CHECK(result.number(2, "x_sd") == doctest::Approx(expected.number(2, "x_sd")).epsilon(1e-12));
    }
  }
}

TEST_CASE_FIXTURE(FormFixture, "names survive a conversion") {
  write("walk.toml", walk_text);
  REQUIRE(run("convert walk.toml --steps 5 --to cmf -o c.toml").status == 0);
  CHECK(run("smooth d.csv --model c.toml").out.starts_with(R"(step,"x ""quoted""")"));
}

TEST_CASE_FIXTURE(FormFixture, "an impossible conversion names the condition and the step") {
  write("end.toml", read("walk.toml") + destination_text);
  CHECK(run("classify end.toml --steps 5")
            .out.find("reciprocal: yes\nmarkov: no\nreason: at step 0") != std::string::npos);
  write("cml.toml", sequence_text);
  const Run refused = run("convert cml.toml --to reciprocal");
  CHECK(refused.status == 1);
  CHECK(refused.says("at step 1: there is no reciprocal model, because the condition"));
  CHECK(run("convert walk.toml --to cml").status == 2);
  CHECK(run("convert walk.toml --to cmf --boundary cyclic --steps 5").status == 2);
  CHECK(run("convert walk.toml --to cmf --steps 999999999999").says("limit"));
  CHECK(run("classify cml.toml --steps 6").says("the model is for 5"));
}

TEST_CASE_FIXTURE(FormFixture, "a destination beyond the last row is predicted") {
  write("end.toml", read("walk.toml") +
                        "[[waypoint]]\nstep = 6\nmean = [4]\ncovariance = [[0]]\n"
                        "[destination]\nstep = 9\nmean = [8]\ncovariance = [[0]]\n");
  const Table result(run("smooth d.csv --model end.toml").out);
  REQUIRE(result.rows() == 10);
  CHECK(result.number(6, "x") == doctest::Approx(4));
  CHECK(result.number(9, "x") == doctest::Approx(8));
}

}  // namespace twofilter::test
