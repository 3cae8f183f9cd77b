// Runs the built program in a scratch folder.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace twofilter::test {

struct Run {
  int status;
  std::string out;
  std::string err;

  [[nodiscard]] bool says(const std::string& words) const {
    return err.find(words) != std::string::npos;
  }
};

class Scratch {
 public:
  Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

  [[nodiscard]] std::filesystem::path path(const std::string& name) const { return folder_ / name; }
  void write(const std::string& name, const std::string& content) const;
  [[nodiscard]] std::string read(const std::string& name) const;
  [[nodiscard]] std::size_t file_count() const;

  /// `twofilter <arguments>`, through the shell.
  [[nodiscard]] Run run(const std::string& arguments) const;

 private:
  std::filesystem::path folder_;
};

/// The program's own output, which has no quoted separators in these tests.
class Table {
 public:
  explicit Table(const std::string& text);

  [[nodiscard]] std::size_t rows() const { return cells_.size() - 1; }
  [[nodiscard]] const std::string& text(std::size_t row, const std::string& column) const;
  [[nodiscard]] double number(std::size_t row, const std::string& column) const {
    return std::stod(text(row, column));
  }

 private:
  std::vector<std::vector<std::string>> cells_;
};

/// `text` with the first `from` replaced. It must be there.
std::string replaced(std::string text, const std::string& from, const std::string& to);

}  // namespace twofilter::test
