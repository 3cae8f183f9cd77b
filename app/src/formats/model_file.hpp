// A model given by its matrices: see docs/files.md.
#pragma once

#include <string>
#include <vector>

#include "formats/toml_value.hpp"
#include "twofilter/model.hpp"

namespace twofilter::app {

struct ModelFile {
  std::vector<std::string> states;
  std::vector<std::string> measurements;
  Model model;
};

ModelFile read_model(const TomlValue& file);

}  // namespace twofilter::app
