#pragma once

#include "formats/model_file.hpp"
#include "formats/toml_writer.hpp"

namespace twofilter::app {

/// Writes a file that read_model reads back.
void write_model(Output& output, const ModelFile& file);

void write_prior(TomlWriter& writer, const Prior& prior);

/// The mean, the covariance and the origin_covariance.
void write_end(TomlWriter& writer, const Waypoint& waypoint);

}  // namespace twofilter::app
