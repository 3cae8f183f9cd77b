#include "calls.hpp"

#include "checks/text.hpp"
#include "twofilter/errors.hpp"
#include "twofilter/version.hpp"

void twofilter_result::remark(const std::string& sentence) {
  if (note.find(sentence) == std::string::npos) note += (note.empty() ? "" : "; ") + sentence;
}

namespace twofilter::c {
namespace {

/// It needs no memory when there is none.
thread_local std::array<char, 1024> last_message{};

twofilter_status failed(twofilter_status status, std::string_view message) {
  last_message.at(message.copy(last_message.data(), last_message.size() - 1)) = '\0';
  return status;
}

}  // namespace

twofilter_status current_status() noexcept {
  try {
    throw;
  } catch (const Refusal& error) {
    return failed(error.status, error.what());
  } catch (const ModelError& error) {
    return failed(TWOFILTER_MODEL_ERROR, error.what());
  } catch (const DataError& error) {
    return failed(TWOFILTER_DATA_ERROR, error.what());
  } catch (const MethodError& error) {
    return failed(TWOFILTER_METHOD_ERROR, error.what());
  } catch (const std::bad_alloc&) {
    return failed(TWOFILTER_NO_MEMORY, "out of memory");
  } catch (const std::exception& error) {
    return failed(TWOFILTER_OTHER_ERROR, error.what());
  } catch (...) {
    return failed(TWOFILTER_OTHER_ERROR, "an unknown exception");
  }
}

arma::mat copy_of(const double* values, std::size_t entries, std::size_t rows,
                  const char* argument) {
  constexpr double most = 1e12;
  if (static_cast<double>(entries) * static_cast<double>(rows) > most ||
      static_cast<double>(std::max(entries, rows)) > most)
    throw Refusal(detail::text(argument, ": cannot have ", rows, " times ", entries, " entries"));
  if (entries * rows == 0) return arma::mat(entries, rows);
  return {&pointed_to(values, argument), entries, rows};
}

arma::cube matrices_of(const arma::vec& values, std::size_t rows, std::size_t columns,
                       std::string_view name) {
  const std::size_t size = rows * columns;
  if (size == 0 || values.is_empty() || values.n_elem % size != 0)
    throw Refusal(detail::text(name, ": has ", values.n_elem, " entries, but needs ", rows, " x ",
                               columns, " or a multiple of that"));
  arma::cube matrices(rows, columns, values.n_elem / size);
  for (std::size_t i = 0; i < values.n_elem; ++i)
    matrices.at(i % size / columns, i % columns, i / size) = values[i];
  return matrices;
}

std::size_t count_of(double value, std::string_view name) {
  constexpr double most = 1e15;
  if (!(value >= 0 && value <= most) || value != std::floor(value))
    throw Refusal(detail::text(name, ": is ", value, ", but must be a whole number, 0 or more"));
  return static_cast<std::size_t>(value);
}

arma::vec OptionReader::values(std::string_view name) {
  if (options_ == nullptr) return {};
  asked_.insert(name);
  const auto found = options_->values.find(name);
  return found != options_->values.end() ? found->second : arma::vec();
}

std::optional<double> OptionReader::number(std::string_view name) {
  const arma::vec all = values(name);
  if (all.n_elem > 1) throw Refusal(detail::text(name, ": must be one number"));
  return all.is_empty() ? std::nullopt : std::optional(all[0]);
}

std::size_t OptionReader::count(std::string_view name, std::size_t otherwise) {
  const std::optional<double> given = number(name);
  return given ? count_of(*given, name) : otherwise;
}

void OptionReader::finish() const {
  if (options_ == nullptr) return;
  for (const auto& [name, values] : options_->values) {
    if (asked_.contains(name)) continue;
    std::string message =
        name + ": is no option of this call" + (asked_.empty() ? "" : ", which takes");
    for (const std::string_view known : asked_) message.append(" ").append(known);
    throw Refusal(message);
  }
}

}  // namespace twofilter::c

using namespace twofilter::c;

const char* twofilter_message() { return last_message.data(); }

const char* twofilter_version() { return twofilter::version.data(); }

twofilter_status twofilter_options_new(twofilter_options** made) {
  return give(made, [] { return twofilter_options(); });
}

twofilter_status twofilter_options_set(twofilter_options* options, const char* name,
                                       const double* values, size_t count) {
  return run([&] {
    twofilter_options one{
        {{std::string(text_at(name, "name")), copy_of(values, count, 1, "values")}}};
    auto& all = pointed_to(options, "options").values;
    one.values.merge(all);  // which allocates nothing
    all.swap(one.values);
  });
}

void twofilter_options_free(twofilter_options* options) { delete options; }

twofilter_status twofilter_result_values(const twofilter_result* result, const char* name,
                                         const double** values, size_t* count) {
  return run([&] {
    const auto& arrays = pointed_to(result, "result").arrays;
    const auto found = arrays.find(text_at(name, "name"));
    if (found == arrays.end()) {
      std::string message = std::string(name) + ": is not in this result, which has";
      for (const auto& [known, array] : arrays) message.append(" ").append(known);
      throw Refusal(message);
    }
    std::size_t& size = pointed_to(count, "count");
    pointed_to(values, "values") = found->second.memptr();
    size = found->second.n_elem;
  });
}

const char* twofilter_result_note(const twofilter_result* result) {
  return result != nullptr ? result->note.c_str() : "";
}

void twofilter_result_free(twofilter_result* result) { delete result; }
