#include "model_files/toml_value.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <sstream>

#include "io/input_error.hpp"
#include "model_files/toml_changes.hpp"

namespace twofilter::app {
namespace {

constexpr std::size_t newest_format = 1;

const toml::node& node(const void* pointer) { return *static_cast<const toml::node*>(pointer); }

/// The length of the string or the comment that starts the text, or of its first character.
std::size_t length_of_token(std::string_view text) {
  const char first = text[0];
  if (first == '#') return std::min(text.find('\n'), text.size());
  if (first != '"' && first != '\'') return 1;
  const std::string quotes(text.starts_with(std::string(3, first)) ? 3 : 1, first);
  std::size_t end = quotes.size();
  while (end < text.size() && !text.substr(end).starts_with(quotes))
    end += first == '"' && text[end] == '\\' ? 2 : 1;
  end += quotes.size();
  if (quotes.size() == 3) end = text.find_first_not_of(first, end);  // they may end its text too
  return std::min(end, text.size());
}

/// The parser recurses once per part of a dotted key, and sets no limit of its own.
void refuse_deep_keys(std::string_view text, const std::string& name) {
  constexpr int deepest = 20;
  int dots = 0;
  for (std::size_t i = 0; i < text.size(); i += length_of_token(text.substr(i))) {
    if (text[i] == '\n' || text[i] == ',' || text[i] == '=') dots = 0;
    if (text[i] == '.' && ++dots > deepest) {
      throw InputError(fmt::format("{}: a key is nested too deeply",
                                   at_line(name, 1 + std::ranges::count(text.substr(0, i), '\n'))));
    }
  }
}

/// What a change has put in has no line.
std::string place_in(const std::string& name, const toml::source_region& source) {
  return source.begin.line > 0 ? at_line(name, source.begin.line) : name + ", as changed";
}

}  // namespace

struct TomlValue::File {
  std::string name;
  toml::table top;
};

TomlValue TomlValue::read(TextInput& input) {
  return parse(input.read_all(largest_toml_file), input.name());
}

TomlValue TomlValue::parse(std::string_view text, const std::string& name,
                           const std::vector<Change>& changes) {
  refuse_deep_keys(text, name);
  auto file = std::make_shared<File>();
  file->name = name;
  try {
    file->top = toml::parse(text);
  } catch (const toml::parse_error& error) {
    throw InputError(fmt::format("{}, column {}: {}", at_line(name, error.source().begin.line),
                                 error.source().begin.column, error.description()));
  }
  for (const Change& change : changes) {
    refuse_deep_keys(change.key + '\n' + change.value, name);
    at_place(name, [&] { apply_change(change, file->top); });
  }
  TomlValue top(file, static_cast<const toml::node*>(&file->top), "");
  if (const auto format = top.find("format"); format && format->count() != newest_format) {
    format->fail(
        fmt::format("is {}, but this version reads format {}", format->count(), newest_format));
  }
  return top;
}

const std::string& TomlValue::name() const { return file_->name; }

std::string TomlValue::place() const {
  return key_.empty() ? file_->name : place_in(file_->name, node(node_).source());
}

void TomlValue::fail(const std::string& cause) const {
  throw InputError(fmt::format("{}: {}{}{}", place(), key_, key_.empty() ? "" : ": ", cause));
}

std::optional<TomlValue> TomlValue::find(std::string_view key) const {
  const toml::table* table = node(node_).as_table();
  if (table == nullptr) fail("must be a table");
  const toml::node* entry = table->get(key);
  if (entry == nullptr)
    return base_ && std::ranges::count(hidden_, key) == 0 ? base_->find(key) : std::nullopt;
  return TomlValue(file_, entry, fmt::format("{}{}{}", key_, key_.empty() ? "" : ".", key));
}

TomlValue TomlValue::operator[](std::string_view key) const {
  std::optional<TomlValue> entry = find(key);
  if (!entry) fail(fmt::format("the key \"{}\" is missing", key));
  return *std::move(entry);
}

std::vector<std::string> TomlValue::keys() const {
  const toml::table* table = node(node_).as_table();
  if (table == nullptr) fail("must be a table");
  std::vector<std::string> all;
  for (const auto& [key, value] : *table) all.emplace_back(key.str());
  return all;
}

void TomlValue::allow(const std::vector<std::string_view>& keys) const {
  const toml::table* table = node(node_).as_table();
  if (table == nullptr) fail("must be a table");
  for (const auto& [key, value] : *table) {
    if (std::ranges::find(keys, key.str()) != keys.end()) continue;
    throw InputError(fmt::format("{}: unknown key {}{}; the keys here are {}",
                                 place_in(file_->name, key.source()), in_quotes(key.str()),
                                 key_.empty() ? "" : " in " + key_, fmt::join(keys, ", ")));
  }
}

TomlValue TomlValue::over(const TomlValue& base, std::vector<std::string_view> hidden) const {
  TomlValue result = *this;
  result.hidden_ = std::move(hidden);
  result.base_ = std::make_shared<TomlValue>(base);
  return result;
}

std::string TomlValue::to_text(const std::vector<std::string_view>& dropped, std::string_view list,
                               const std::vector<std::string_view>& dropped_inside,
                               const std::vector<std::string>& added_inside) const {
  toml::table table;
  for (const TomlValue* layer = this; layer != nullptr; layer = layer->base_.get()) {
    for (const auto& [key, value] : *node(layer->node_).as_table()) {
      if (find(key.str())) table.insert(key, value);
    }
  }
  for (const std::string_view key : dropped) table.erase(key);
  for (std::size_t i = 0; table[list][i].is_table(); ++i) {
    toml::table* entry = table[list][i].as_table();
    for (const std::string_view key : dropped_inside) entry->erase(key);
    if (i >= added_inside.size()) continue;
    const toml::table added = toml::parse(added_inside[i]);
    for (const auto& [key, value] : added) entry->insert_or_assign(key, value);
  }
  std::ostringstream text;
  text << table << '\n';
  return text.str();
}

std::string TomlValue::changed_text(const std::vector<Change>& changes) const {
  toml::table top = file_->top;
  for (const Change& change : changes) {
    const std::size_t dot = change.key.find('.');
    if (!change.value.empty()) {
      apply_change(change, top);
    } else if (toml::table* table = top[change.key.substr(0, dot)].as_table()) {
      table->erase(change.key.substr(dot + 1));
    }
  }
  std::ostringstream text;
  text << top << '\n';
  return text.str();
}

bool TomlValue::is_list() const { return node(node_).is_array(); }
bool TomlValue::is_text() const { return node(node_).is_string(); }

std::vector<TomlValue> TomlValue::list() const {
  if (!is_list()) fail("must be a list");
  std::vector<TomlValue> entries;
  for (const toml::node& entry : *node(node_).as_array()) {
    entries.push_back({file_, &entry, fmt::format("{}[{}]", key_, entries.size())});
    entries.back().allows_nan_ = allows_nan_;
  }
  return entries;
}

TomlValue TomlValue::allowing_nan() const {
  TomlValue result = *this;
  result.allows_nan_ = true;
  return result;
}

double TomlValue::number() const {
  const toml::node& value = node(node_);
  if (!value.is_number()) fail("must be a number");
  const double result = value.is_integer() ? static_cast<double>(value.as_integer()->get())
                                           : value.as_floating_point()->get();
  if (!std::isfinite(result)) fail(fmt::format("is {}, but must be finite", result));
  return result;
}

std::size_t TomlValue::count() const {
  const auto* integer = node(node_).as_integer();
  if (integer == nullptr || integer->get() < 0) fail("must be a whole number, 0 or more");
  return static_cast<std::size_t>(integer->get());
}

bool TomlValue::flag() const {
  if (!node(node_).is_boolean()) fail("must be true or false");
  return node(node_).as_boolean()->get();
}

std::string TomlValue::text() const {
  if (!is_text()) fail("must be text in quotes");
  return node(node_).as_string()->get();
}

std::size_t TomlValue::choice(const std::vector<std::string_view>& choices) const {
  const auto found = std::ranges::find(choices, text());
  if (found == choices.end()) {
    fail(fmt::format("is {}, but must be one of {}", in_quotes(text()), fmt::join(choices, ", ")));
  }
  return found - choices.begin();
}

std::vector<std::string> TomlValue::names() const {
  std::vector<std::string> result;
  std::set<std::string> seen;
  for (const TomlValue& entry : list()) {
    const std::string& name = result.emplace_back(entry.text());
    if (name.empty()) entry.fail("is empty");
    if (!seen.insert(name).second) entry.fail(fmt::format("repeats {}", in_quotes(name)));
  }
  if (result.empty()) fail("is empty");
  return result;
}

arma::vec TomlValue::vector() const {
  if (!is_list()) fail("must be a list of numbers, such as [0, 1]");
  const toml::array& entries = *node(node_).as_array();
  if (entries.empty()) fail("is empty");
  arma::vec result(entries.size(), arma::fill::none);
  for (std::size_t i = 0; i < entries.size(); ++i) {
    const double quick = entries[i].value_or(arma::datum::nan);
    const bool plain = (std::isfinite(quick) && entries[i].is_number()) ||
                       (allows_nan_ && std::isnan(quick) && entries[i].is_floating_point());
    result[i] =
        plain ? quick : TomlValue(file_, &entries[i], fmt::format("{}[{}]", key_, i)).number();
  }
  return result;
}

arma::mat TomlValue::matrix() const {
  if (depth() != 2) fail("must be a list of rows, such as [[1, 0], [0, 1]]");
  const std::vector<TomlValue> rows = list();
  std::vector<double> values;
  const std::size_t width = rows[0].vector().n_elem;
  for (const TomlValue& entry : rows) {
    const arma::vec row = entry.vector();
    if (row.n_elem != width) {
      entry.fail(fmt::format("has {} entries, but the first has {}", row.n_elem, width));
    }
    values.insert(values.end(), row.begin(), row.end());
  }
  return arma::mat(values.data(), width, rows.size()).t();
}

Matrices TomlValue::matrices() const {
  if (is_list() && node(node_).as_array()->empty()) return std::vector<arma::mat>();
  if (depth() != 3) return matrix();
  std::vector<arma::mat> result;
  for (const TomlValue& entry : list()) {
    const arma::mat& matrix = result.emplace_back(entry.matrix());
    if (arma::size(matrix) == arma::size(result[0])) continue;
    entry.fail(fmt::format("is {} x {}, but the first is {} x {}", matrix.n_rows, matrix.n_cols,
                           result[0].n_rows, result[0].n_cols));
  }
  return result;
}

Vectors TomlValue::vectors() const {
  if (is_list() && node(node_).as_array()->empty()) return {};
  return depth() == 2 ? Vectors::per_step(matrix().t()) : Vectors(vector());
}

int TomlValue::depth() const {
  int depth = 0;
  for (const toml::node* at = &node(node_); at != nullptr && at->is_array(); ++depth) {
    at = at->as_array()->get(0);
  }
  return depth;
}

std::string TomlValue::locate(const Error& error) const {
  const toml::node* at = node(node_).at_path(error.field()).node();
  if (at == nullptr) return fmt::format("{}: {}", file_->name, error.what());
  if (const toml::array* steps = at->as_array(); steps != nullptr && error.step()) {
    if (const toml::node* step = steps->get(*error.step())) at = step;
  }
  return fmt::format("{}: {}", place_in(file_->name, at->source()), error.what());
}

}  // namespace twofilter::app
