// Takes a model, and writes the TOML that reads back as the same.
#pragma once

#include "io/output.hpp"
#include "model_files/model_file.hpp"

namespace twofilter::app {

/// Writes a converted model, which has neither waypoints nor diffuse states, for read_model.
void write_model(Output& output, const ModelFile& file);

}  // namespace twofilter::app
