// Kinds of flag that several commands have.
#pragma once

#include <CLI/CLI.hpp>
#include <iostream>

#include "io/input_error.hpp"
#include "io/progress.hpp"
#include "tables/numbers.hpp"

namespace twofilter::app {

inline void say(const std::string& message) { Progress::say("twofilter: " + message); }

/// A flag that takes one of a few words. The first is the default.
template <class Value>
CLI::Option* add_choice(CLI::App& command, const std::string& flag, Value& value,
                        const std::vector<std::pair<std::string, Value>>& choices,
                        const std::string& help) {
  std::vector<std::string> words;
  words.reserve(choices.size());
  for (const auto& choice : choices) words.push_back(choice.first);
  const auto set = [&value, choices](const std::string& word) {
    for (const auto& choice : choices) {
      if (choice.first == word) value = choice.second;
    }
  };
  return command.add_option_function<std::string>(flag, set, help)
      ->check(CLI::IsMember(words))
      ->option_text(CLI::detail::join(words, "|"));
}

inline CLI::Option* add_output(CLI::App& command, std::string& to) {
  return command.add_option("-o,--output", to, "Write here, not to standard output")
      ->option_text("OUT");
}

/// A flag with one value, which may be given several times.
inline CLI::Option* add_repeated(CLI::App& command, const std::string& flag,
                                 std::vector<std::string>& to, const std::string& help) {
  return command
      .add_option_function<std::string>(
          flag, [&to](const std::string& value) { to.push_back(value); }, help)
      ->trigger_on_parse();
}

/// A flag that takes up to `most` names, joined by commas.
inline CLI::Option* add_columns(CLI::App& command, const std::string& flag,
                                std::vector<std::string>& to, std::size_t most,
                                const std::string& shape, const std::string& help) {
  const auto set = [&to, flag, most](const std::string& names) {
    to = CLI::detail::split(names, ',');
    if (to.size() > most)
      throw UsageError(flag + " takes up to " + std::to_string(most) + " columns");
  };
  return command.add_option_function<std::string>(flag, set, help)->option_text(shape);
}

/// A flag that takes the name of one of an enumeration's values.
template <class Enum, class Value>
CLI::Option* add_named(CLI::App& command, const std::string& flag, Value& value,
                       const std::vector<std::string_view>& names, const std::string& help) {
  std::vector<std::pair<std::string, Value>> choices;
  choices.reserve(names.size());
  for (const std::string_view word : names)
    choices.emplace_back(word, static_cast<Enum>(choices.size()));
  return add_choice(command, flag, value, choices, help);
}

/// Accepts finite numbers from `least` on.
inline CLI::Validator at_least(double least, const std::string& rule) {
  return {[=](const std::string& word) {
            return plain_number(word).value_or(-1) >= least ? "" : "must be " + rule;
          },
          ""};
}

inline const CLI::Validator positive = at_least(1e-100, "a positive number");

inline void add_threads(CLI::App& command, std::size_t& to) {
  command.add_option("--threads", to, "By default one per core; the results do not depend on it")
      ->check(CLI::Range(1, 256))
      ->option_text("T");
}

inline void add_spelling_flags(CLI::App& command, std::string& encoding, DecimalMark& decimal) {
  command.add_option("--encoding", encoding, "Of the input, if it is a legacy one such as CP1250")
      ->option_text("NAME");
  add_choice(command, "--decimal", decimal,
             {{"point", DecimalMark::point}, {"comma", DecimalMark::comma}},
             "The decimal mark, if the input leaves it in doubt");
}

}  // namespace twofilter::app
