// The commands `convert` and `classify`.
#pragma once

#include <string>

#include "io/notes.hpp"
#include "twofilter/forms.hpp"

namespace twofilter::app {

struct FormArguments {
  std::string model;
  std::string output;
  /// 0 if the model file is to say.
  std::size_t steps = 0;
  Form form = Form::markov;
  FormOptions options;
};

void run_convert(const FormArguments& arguments, const Notes& notes);
void run_classify(const FormArguments& arguments, const Notes& notes);

}  // namespace twofilter::app
