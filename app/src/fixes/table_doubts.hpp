// What a table may have meant other than it was read, though it is read as the manual says.
#pragma once

#include "fixes/fix_table.hpp"

namespace twofilter::app {

/// Notes for the user, each naming its flag.
std::vector<std::string> doubts_about(const FixTable& table, const TableOptions& options,
                                      std::string_view time_column);

}  // namespace twofilter::app
