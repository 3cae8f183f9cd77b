// How a command speaks to the user without printing.
#pragma once

#include <functional>
#include <string>

namespace twofilter::app {

/// Receives what the user should know though it is no error, such as a choice made for them.
using Notes = std::function<void(const std::string&)>;

}  // namespace twofilter::app
