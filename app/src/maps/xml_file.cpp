#include "maps/xml_file.hpp"

#include <fmt/format.h>

#include "io/input_error.hpp"
#include "io/strings.hpp"

namespace twofilter::app {

XmlFile::XmlFile(std::string name, std::string_view text, unsigned options)
    : name_(std::move(name)), text_(text) {
  const pugi::xml_parse_result parsed =
      document_.load_buffer(text.data(), text.size(), options, pugi::encoding_utf8);
  if (!parsed) {
    throw InputError(fmt::format("{}: is not valid XML: {}", at_line(name_, line_at(parsed.offset)),
                                 parsed.description()));
  }
  if (const pugi::xml_node more = root().next_sibling(); more.type() == pugi::node_element)
    throw InputError(
        fmt::format("{}: a second document starts here", at_line(name_, line_of(more))));
}

std::size_t XmlFile::line_at(std::ptrdiff_t offset) {
  offset = std::clamp<std::ptrdiff_t>(offset, 0, std::ssize(text_));
  const auto between = std::count(text_.begin() + std::min(offset, offset_),
                                  text_.begin() + std::max(offset, offset_), '\n');
  line_ += offset > offset_ ? between : -between;
  offset_ = offset;
  return line_;
}

std::string_view local_name(const char* qualified) {
  const std::string_view text = qualified;
  return text.substr(text.find(':') + 1);
}

bool is_named(pugi::xml_node node, std::string_view name) {
  return node.type() == pugi::node_element && equal_but_for_case(local_name(node.name()), name);
}

pugi::xml_node child_named(pugi::xml_node parent, std::string_view name) {
  return parent.find_child([&](pugi::xml_node child) { return is_named(child, name); });
}

pugi::xml_attribute attribute_named(pugi::xml_node node, std::string_view name) {
  return node.find_attribute(
      [&](pugi::xml_attribute each) { return equal_but_for_case(local_name(each.name()), name); });
}

XmlNodes children_named(pugi::xml_node parent, std::string_view name) {
  XmlNodes found;
  for (const pugi::xml_node child : parent) {
    if (is_named(child, name)) found.push_back(child);
  }
  return found;
}

XmlNodes descendants_named(pugi::xml_node parent, std::string_view name) {
  XmlNodes found;
  walk(parent, [&](pugi::xml_node node) {
    if (is_named(node, name)) found.push_back(node);
    return !is_named(node, name);
  });
  return found;
}

std::string_view child_text(pugi::xml_node parent, std::string_view name) {
  return trimmed(child_named(parent, name).text().get());
}

void set_leaves(pugi::xml_node point, StoredRows& to, std::string_view (*column)(pugi::xml_node)) {
  walk(point, [&](pugi::xml_node node) {
    if (node.type() != pugi::node_element || node.text().empty()) return true;
    if (const std::string_view name = column(node); !name.empty()) to.set(name, node.text().get());
    return true;
  });
}

}  // namespace twofilter::app
