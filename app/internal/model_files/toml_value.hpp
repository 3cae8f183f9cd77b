// A value in a TOML file that knows its own file, line and key, and names them in every error.
#pragma once

#include <armadillo>
#include <initializer_list>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "io/text_input.hpp"
#include "twofilter/errors.hpp"
#include "twofilter/per_step.hpp"

namespace twofilter::app {

inline constexpr std::size_t largest_toml_file = 256U << 20U;

/// A value in place of the file's own. "Changing a value" in docs/scenarios.md has the spellings.
struct Change {
  std::string key;
  std::string value;
};

class TomlValue {
 public:
  /// The top table of a file. Throws InputError, also if its `format` is newer than this program.
  static TomlValue read(TextInput& input);
  static TomlValue parse(std::string_view text, const std::string& name,
                         const std::vector<Change>& changes = {});

  /// Of the file.
  [[nodiscard]] const std::string& name() const;

  /// The entry of a table.
  [[nodiscard]] std::optional<TomlValue> find(std::string_view key) const;
  [[nodiscard]] TomlValue operator[](std::string_view key) const;
  [[nodiscard]] std::vector<std::string> keys() const;
  /// Fails if the table has any other key.
  void allow(const std::vector<std::string_view>& keys) const;

  /// This table, with the entries of `base` wherever it has none of its own, except the `hidden`.
  [[nodiscard]] TomlValue over(const TomlValue& base,
                               std::vector<std::string_view> hidden = {}) const;
  /// A table as TOML, without the keys `dropped`. Each table of the list named `list` loses
  /// `dropped_inside`, and table i takes the entries of the TOML text `added_inside[i]`.
  [[nodiscard]] std::string to_text(const std::vector<std::string_view>& dropped,
                                    std::string_view list,
                                    const std::vector<std::string_view>& dropped_inside,
                                    const std::vector<std::string>& added_inside) const;
  /// The whole file as TOML, with these changes. An empty value drops a key of a top table.
  [[nodiscard]] std::string changed_text(const std::vector<Change>& changes) const;
  /// This value, in whose lists of numbers `nan` may stand.
  [[nodiscard]] TomlValue allowing_nan() const;

  [[nodiscard]] bool is_list() const;
  [[nodiscard]] bool is_text() const;
  [[nodiscard]] std::vector<TomlValue> list() const;

  [[nodiscard]] double number() const;
  [[nodiscard]] std::size_t count() const;
  [[nodiscard]] bool flag() const;
  [[nodiscard]] std::string text() const;
  /// The position of the text among the choices.
  [[nodiscard]] std::size_t choice(const std::vector<std::string_view>& choices) const;
  /// A list of distinct texts, none of them empty.
  [[nodiscard]] std::vector<std::string> names() const;
  [[nodiscard]] arma::vec vector() const;
  /// A list of rows.
  [[nodiscard]] arma::mat matrix() const;
  /// One value, or a list of one per step.
  [[nodiscard]] Matrices matrices() const;
  [[nodiscard]] Vectors vectors() const;

  /// Its file and line.
  [[nodiscard]] std::string place() const;
  [[noreturn]] void fail(const std::string& cause) const;

  /// The library's message, after the file and the line of the field that it names.
  [[nodiscard]] std::string locate(const Error& error) const;

 private:
  struct File;

  TomlValue(std::shared_ptr<const File> file, const void* node, std::string key)
      : file_(std::move(file)), node_(node), key_(std::move(key)) {}

  /// How many lists deep the first number lies.
  [[nodiscard]] int depth() const;

  std::shared_ptr<const File> file_;
  const void* node_;  // a toml::node, whose header is too slow to compile more than once
  std::string key_;
  std::shared_ptr<const TomlValue> base_;
  std::vector<std::string_view> hidden_;
  bool allows_nan_ = false;
};

}  // namespace twofilter::app
