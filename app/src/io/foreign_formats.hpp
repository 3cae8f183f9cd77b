// The formats that are not read, with the way to convert each.
#pragma once

#include <string>
#include <string_view>

namespace twofilter::app {

/// Throws InputError if a file of this name that starts with these bytes is of one.
void refuse_foreign_format(const std::string& name, std::string_view start);

}  // namespace twofilter::app
