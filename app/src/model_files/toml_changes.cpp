#include "model_files/toml_changes.hpp"

#include <fmt/format.h>

#include <charconv>
#include <cmath>
#include <functional>
#include <span>

#include "io/input_error.hpp"
#include "tables/numbers.hpp"

namespace twofilter::app {
namespace {

using Put = std::function<void(const toml::node&)>;

/// "sensor[0].sd" and "sensor.0.sd" both have "sensor", "0" and "sd".
std::vector<std::string> parts_of_key(std::string_view key) {
  std::vector<std::string> parts(1);
  for (const char c : key) {
    if (c == '.' || c == '[') {
      parts.emplace_back();
    } else if (c != ']' && c != ' ') {
      parts.back() += c;
    }
  }
  return parts;
}

/// Under the key "value". What is no TOML is a word, such as constant-velocity.
toml::table value_from(const std::string& text) {
  try {
    toml::table table = toml::parse("value = " + text);
    if (table.size() == 1) return table;
  } catch (const toml::parse_error&) {
    if (text.find_first_of("[{\"'") != std::string::npos)
      throw InputError("is no value: " + in_quotes(text));
  }
  if (const auto number = plain_number(text)) return toml::table{{"value", *number}};  // such as .5
  return toml::table{{"value", text}};
}

/// A whole number stays one if it can, since it may be a count.
void scale_numbers(toml::node& old, double factor, const Put& put) {
  if (toml::array* list = old.as_array()) {
    for (std::size_t i = 0; i < list->size(); ++i) {
      scale_numbers((*list)[i], factor, [&](const toml::node& value) {
        list->replace(list->cbegin() + static_cast<std::ptrdiff_t>(i), value);
      });
    }
    return;
  }
  if (!old.is_number()) throw InputError("cannot be scaled, since it is no number");
  const double value = factor * old.value_or(0.0);
  if (old.is_integer() && value == std::round(value) && std::abs(value) < 1e15) {
    put(toml::value(static_cast<std::int64_t>(value)));
  } else {
    put(toml::value(value));
  }
}

class Changer {
 public:
  Changer(const toml::node& value, bool scales) : value_(value), scales_(scales) {}

  void change(toml::node& parent, std::span<const std::string> parts) const {
    if (toml::table* table = parent.as_table()) {
      if (parts.size() == 1)
        return put_value(table->get(parts[0]), [&](const toml::node& value) {
          table->insert_or_assign(parts[0], value);
        });
      if (!table->contains(parts[0])) table->insert(parts[0], toml::table());
      return change(*table->get(parts[0]), parts.subspan(1));
    }
    toml::array* list = parent.as_array();
    if (list == nullptr) throw InputError(fmt::format("has no part {}", in_quotes(parts[0])));
    std::size_t i = 0;
    const char* const end = parts[0].data() + parts[0].size();
    if (std::from_chars(parts[0].data(), end, i).ptr != end) {
      for (toml::node& each : *list) change(each, parts);
      return;
    }
    if (i >= list->size() || parts[0].size() > 9)
      throw InputError(
          fmt::format("there is no entry {} among {}; the first is 0", parts[0], list->size()));
    if (parts.size() > 1) return change((*list)[i], parts.subspan(1));
    put_value(&(*list)[i], [&](const toml::node& value) {
      list->replace(list->cbegin() + static_cast<std::ptrdiff_t>(i), value);
    });
  }

 private:
  void put_value(toml::node* old, const Put& put) const {
    if (scales_) {
      if (old == nullptr) throw InputError("is not in the file, so it cannot be scaled");
      if (!value_.is_number()) throw InputError("must be scaled by a number");
      return scale_numbers(*old, value_.value_or(0.0), put);
    }
    const toml::array* list = old != nullptr ? old->as_array() : nullptr;
    if (list == nullptr || list->empty() || !list->front().is_number() || !value_.is_number())
      return put(value_);
    toml::array filled;
    for (std::size_t i = 0; i < list->size(); ++i) filled.push_back(value_);
    put(filled);
  }

  const toml::node& value_;
  bool scales_;
};

/// What is assumed starts as a copy of what is true.
void copy_assumed_table(const std::vector<std::string>& parts, toml::table& top) {
  if (parts.size() < 3 || parts[0] != "assumed" || !top.contains(parts[1])) return;
  if (!top.contains("assumed")) top.insert("assumed", toml::table());
  if (toml::table* assumed = top["assumed"].as_table())
    assumed->insert(parts[1], *top.get(parts[1]));
}

}  // namespace

void apply_change(const Change& change, toml::table& top) {
  const bool scales = change.key.ends_with('*');
  const std::vector<std::string> parts =
      parts_of_key(std::string_view(change.key).substr(0, change.key.size() - (scales ? 1 : 0)));
  at_place(in_quotes(change.key), [&] {
    if (std::ranges::count(parts, "") > 0)
      throw InputError("is no key, such as motion.noise or sensor[0].sd");
    copy_assumed_table(parts, top);
    const toml::table given = value_from(change.value);
    Changer(*given.get("value"), scales).change(top, parts);
  });
}

}  // namespace twofilter::app
