// Rows of cells under a header, whatever kind of file they come from.
#pragma once

#include <cstddef>
#include <deque>
#include <exception>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace twofilter::app {

using Header = std::vector<std::string>;

/// The column of this name: spelt exactly or, failing that, in other letter case. Throws
/// InputError if two columns have the name.
std::optional<std::size_t> find_column(const Header& header, std::string_view name);

/// `the columns are "a", "b"`, for messages.
std::string list_columns(const Header& header);

/// Many short texts in one block of memory.
class TextColumn {
 public:
  void push_back(std::string_view text) {
    characters_ += text;
    ends_.push_back(characters_.size());
  }
  [[nodiscard]] std::size_t size() const { return ends_.size() - 1; }
  std::string_view operator[](std::size_t i) const {
    return std::string_view(characters_).substr(ends_[i], ends_[i + 1] - ends_[i]);
  }

 private:
  std::string characters_;
  std::vector<std::size_t> ends_{0};
};

struct HeldRow {
  std::vector<std::string> cells;
  std::size_t line;
  bool may_be_comment;
};
using Sample = std::deque<HeldRow>;

/// Points of one kind that a file holds, and that give no row.
struct LeftOut {
  /// It goes before "are left out".
  std::string_view what;
  std::size_t first_line;
  std::size_t count = 0;
};

class Rows {
 public:
  explicit Rows(std::string name) : name_(std::move(name)) {}
  Rows(const Rows&) = delete;
  Rows& operator=(const Rows&) = delete;
  virtual ~Rows() = default;

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const Header& header() const { return header_; }
  /// Whether a comma in a number is most likely its decimal mark.
  [[nodiscard]] virtual bool has_free_commas() const { return true; }

  /// Whether its first rows may be more of the header.
  [[nodiscard]] virtual bool may_have_labels() const { return false; }

  /// The first rows, up to so many. `next` then starts with them, and throws any error among them.
  const Sample& sample(std::size_t count);

  /// Moves to the next row; false at the end. Throws InputError.
  bool next();

  /// Trimmed and unquoted. It lasts until the next row.
  [[nodiscard]] std::string_view cell(std::size_t column) const { return row_.cells[column]; }
  [[nodiscard]] bool is_empty_row() const;
  /// Whether it starts as a comment does.
  [[nodiscard]] bool may_be_comment() const { return row_.may_be_comment; }

  /// The line on which the row starts, counted from 1. At first it is the header's.
  [[nodiscard]] std::size_t line() const { return row_.line; }
  /// "<file>, line <line>"
  [[nodiscard]] virtual std::string place_of(std::size_t line) const;
  /// The same for the current row, with ", column <name>".
  [[nodiscard]] std::string place(std::size_t column) const;

  /// A reader tells of each point that it passes over, so that those and the rows are all there
  /// are. `what` must be a literal.
  void leave_out(std::string_view what, std::size_t line);
  [[nodiscard]] const std::vector<LeftOut>& left_out() const { return left_out_; }

 protected:
  struct Row {
    std::vector<std::string_view> cells;
    std::size_t line = 1;
    bool may_be_comment = false;
  };

  /// Sets `row()`, with a cell for each column. False at the end, and ever after.
  virtual bool read_row() = 0;
  Row& row() { return row_; }
  Header& own_header() { return header_; }

 private:
  std::string name_;
  Header header_;
  Row row_;
  std::vector<LeftOut> left_out_;
  Sample sample_;
  std::size_t handed_out_ = 0;
  std::exception_ptr error_after_sample_;
};

/// Rows that are gathered first, and read afterwards.
class StoredRows : public Rows {
 public:
  StoredRows(std::string name, const Header& first_columns);

  /// Adds a row, whose cells are empty until they are set.
  void add_row(std::size_t line);
  /// Sets a cell of the newest row, unless it has been set. A new name adds a column. Throws
  /// InputError if there are too many.
  void set(std::string_view column, std::string_view text);
  void set(std::size_t column, std::string_view text);
  [[nodiscard]] std::size_t size() const { return lines_.size(); }

  /// What the rows' numbers count in messages, if not lines.
  void count_in(std::string unit) { unit_ = std::move(unit); }
  [[nodiscard]] std::string place_of(std::size_t line) const override;

 private:
  bool read_row() override;

  /// It holds only the cells that are not empty.
  struct Column {
    TextColumn texts;
    std::vector<std::size_t> rows;
    std::size_t next = 0;
  };
  std::string unit_ = "line";
  std::vector<Column> columns_;
  std::vector<std::size_t> lines_;
  std::size_t next_ = 0;
};

}  // namespace twofilter::app
