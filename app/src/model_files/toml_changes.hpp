// Puts a user's value in place of one of a file's.
#pragma once

#include <toml++/toml.h>

#include "model_files/toml_value.hpp"

namespace twofilter::app {

/// Throws InputError, which names the key. Whether a new key means anything is for the reader to
/// say.
void apply_change(const Change& change, toml::table& top);

}  // namespace twofilter::app
