// Takes text from a user, and gives text for a page or a map file.
#pragma once

#include <string>
#include <string_view>

namespace twofilter::app {

/// With U+FFFD for whatever is not UTF-8 or may not stand in XML, and a space for a control
/// character other than a tab or a line end.
std::string with_xml_characters(std::string_view text);

/// A user's text, safe to stand in XML or HTML.
std::string escape_markup(std::string_view text);

}  // namespace twofilter::app
