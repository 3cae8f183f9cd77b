// An XML document, and the few ways in which the formats of tracks look into one. Names are
// compared without their prefixes, and without regard to case.
#pragma once

#include <pugixml.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "tables/rows.hpp"

namespace twofilter::app {

using XmlNodes = std::vector<pugi::xml_node>;

class XmlFile {
 public:
  /// The text must outlast it. Throws InputError.
  XmlFile(std::string name, std::string_view text, unsigned options = pugi::parse_default);

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] pugi::xml_node root() const { return document_.document_element(); }
  /// It is quick for nodes that come in order.
  std::size_t line_of(pugi::xml_node node) { return line_at(node.offset_debug()); }

 private:
  std::size_t line_at(std::ptrdiff_t offset);

  std::string name_;
  std::string_view text_;
  pugi::xml_document document_;
  std::ptrdiff_t offset_ = 0;
  std::size_t line_ = 1;
};

std::string_view local_name(const char* qualified);
bool is_named(pugi::xml_node node, std::string_view name);
pugi::xml_node child_named(pugi::xml_node parent, std::string_view name);
pugi::xml_attribute attribute_named(pugi::xml_node node, std::string_view name);
XmlNodes children_named(pugi::xml_node parent, std::string_view name);
/// At any depth, but not within one another.
XmlNodes descendants_named(pugi::xml_node parent, std::string_view name);
std::string_view child_text(pugi::xml_node parent, std::string_view name);

/// Calls `visit` with each node below, in order, however deep. It says whether to go into the node.
template <class Visit>
void walk(pugi::xml_node top, Visit visit) {
  for (pugi::xml_node node = top.first_child(); !node.empty();) {
    if (visit(node) && !node.first_child().empty()) {
      node = node.first_child();
      continue;
    }
    while (node != top && node.next_sibling().empty()) node = node.parent();
    node = node == top ? pugi::xml_node() : node.next_sibling();
  }
}

/// Sets a cell for each element within the point that holds text. `column` gives its name, or none.
void set_leaves(pugi::xml_node point, StoredRows& to, std::string_view (*column)(pugi::xml_node));

}  // namespace twofilter::app
