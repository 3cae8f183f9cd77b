#pragma once

#include "formats/model_file.hpp"
#include "io/output.hpp"

namespace twofilter::app {

/// Writes a converted model, which has neither waypoints nor diffuse states, for read_model.
void write_model(Output& output, const ModelFile& file);

}  // namespace twofilter::app
