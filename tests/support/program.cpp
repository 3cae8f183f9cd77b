#include "support/program.hpp"

#include <sys/wait.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <sstream>

namespace twofilter::test {

namespace fs = std::filesystem;

Scratch::Scratch() {
  std::string pattern = fs::temp_directory_path() / "twofilter-test-XXXXXX";
  if (mkdtemp(pattern.data()) == nullptr) throw std::runtime_error("no scratch folder");
  folder_ = pattern;
}

Scratch::~Scratch() {
  std::error_code ignored;
  fs::remove_all(folder_, ignored);
}

void Scratch::write(const std::string& name, const std::string& content) const {
  std::ofstream(path(name), std::ios::binary) << content;
}

std::string Scratch::read(const std::string& name) const {
  std::ostringstream content;
  content << std::ifstream(path(name), std::ios::binary).rdbuf();
  return content.str();
}

std::size_t Scratch::file_count() const {
  return std::distance(fs::directory_iterator(folder_), fs::directory_iterator());
}

Run Scratch::run(const std::string& arguments) const {
  const std::string command = "cd '" + folder_.string() + "' && ('" TWOFILTER_PROGRAM "' " +
                              arguments + ") >.out 2>.err </dev/null";
  const int status = std::system(command.c_str());  // NOLINT(cert-env33-c,concurrency-mt-unsafe)
  Run result{WIFEXITED(status) ? WEXITSTATUS(status) : -1, read(".out"), read(".err")};
  fs::remove(path(".out"));
  fs::remove(path(".err"));
  return result;
}

Table::Table(const std::string& text) {
  std::istringstream lines(text);
  for (std::string line; std::getline(lines, line);) {
    std::istringstream cells(line + ',');
    cells_.emplace_back();
    for (std::string cell; std::getline(cells, cell, ',');) cells_.back().push_back(cell);
  }
  if (cells_.empty()) throw std::runtime_error("the program wrote nothing");
}

const std::string& Table::text(std::size_t row, const std::string& column) const {
  return cells_.at(row + 1).at(std::ranges::find(cells_[0], column) - cells_[0].begin());
}

std::string replaced(std::string text, const std::string& from, const std::string& to) {
  return text.replace(text.find(from), from.size(), to);
}

}  // namespace twofilter::test
