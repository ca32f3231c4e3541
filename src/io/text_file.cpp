#include "io/text_file.hpp"

#include <algorithm>

#include "io/bytes.hpp"
#include "io/failure.hpp"

namespace isohalo::io {
namespace {

constexpr std::size_t kLongestLine = 1 << 20;
constexpr std::size_t kSniffedBytes = 512;

enum class Encoding { bytes, utf16Little, utf16Big };

bool isTextByte(char c) { return static_cast<unsigned char>(c) >= ' ' || (c >= '\t' && c <= '\r'); }

Encoding encodingOf(std::string_view head) {
    if (head.starts_with("\xFF\xFE")) return Encoding::utf16Little;
    if (head.starts_with("\xFE\xFF")) return Encoding::utf16Big;
    // Without a mark, UTF-16 shows as ASCII in which every other byte is zero.
    for (const std::size_t low : {0, 1}) {
        bool fits = head.size() >= 4;
        for (std::size_t i = 0; fits && i + 1 < head.size(); i += 2) {
            fits = isTextByte(head[i + low]) && (head[i + low] & 0x80) == 0 && head[i + 1 - low] == 0;
        }
        if (fits) return low == 0 ? Encoding::utf16Little : Encoding::utf16Big;
    }
    return Encoding::bytes;
}

void appendUtf8(std::uint32_t code, std::string& text) {
    const int following = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    const std::uint32_t lead = following == 0 ? 0 : 0xFF80U >> following;
    text += static_cast<char>(lead | code >> (6 * following));
    for (int i = following - 1; i >= 0; --i) text += static_cast<char>(0x80 | (code >> (6 * i) & 0x3F));
}

std::string decodeUtf16(std::string_view bytes, Encoding encoding) {
    const bool swapped = (encoding == Encoding::utf16Big) != kBigEndian;
    const auto unitAt = [&](std::size_t i) -> std::uint32_t { return load<std::uint16_t>(bytes, i, swapped); };
    std::string text;
    for (std::size_t i = 0; i + 1 < bytes.size(); i += 2) {
        std::uint32_t code = unitAt(i);
        if (code >> 10 == 0x36 && i + 3 < bytes.size() && unitAt(i + 2) >> 10 == 0x37) {
            i += 2;
            code = 0x10000 + ((code & 0x3FF) << 10) + (unitAt(i) & 0x3FF);
        }
        if (i > 0 || code != 0xFEFF) appendUtf8(code, text);
    }
    return text;
}

}  // namespace

bool isText(std::string_view head) {
    head = head.substr(0, kSniffedBytes);
    const Encoding encoding = encodingOf(head);
    const std::string text = encoding == Encoding::bytes ? std::string(head) : decodeUtf16(head, encoding);
    return std::all_of(text.begin(), text.end(), isTextByte);
}

TextFile::TextFile(const std::filesystem::path& path) : file_(path) {
    const std::string head = file_.readUpTo(0, kSniffedBytes);
    if (const Encoding encoding = encodingOf(head); encoding != Encoding::bytes) {
        if (file_.size() % 2 != 0) reject(file_.path(), "it is truncated: it ends within a UTF-16 character");
        decoded_ = decodeUtf16(file_.readUpTo(0, file_.size()), encoding);
    } else if (head.starts_with("\xEF\xBB\xBF")) {
        markBytes_ = 3;
    }
}

void TextFile::read(std::uint64_t offset, std::size_t count, std::string& into) const {
    // One more character tells whether a last "\r" stands alone.
    into.resize(std::min<std::uint64_t>(count + 1, size() - offset));
    if (decoded_) {
        decoded_->copy(into.data(), into.size(), offset);
    } else {
        file_.read(markBytes_ + offset, into.size(), into.data());
    }
    for (std::size_t at = 0; (at = into.find('\r', at)) != std::string::npos; ++at) {
        if (into[at + 1] != '\n') into[at] = '\n';
    }
    into.resize(std::min(count, into.size()));
}

void TextFile::forEachLine(TextPosition from, const std::function<bool(std::string_view, TextPosition)>& visit) const {
    std::string buffer;
    while (from.offset < size()) {
        read(from.offset, kLongestLine, buffer);
        std::string_view rest = buffer;
        if (from.offset + buffer.size() < size()) rest = rest.substr(0, rest.rfind('\n') + 1);
        if (rest.empty()) reject(path(), "line {} is longer than {} characters", from.line, kLongestLine);
        while (!rest.empty()) {
            const std::string_view line = rest.substr(0, rest.find('\n'));
            if (!visit(line, from)) return;
            const std::size_t taken = std::min(line.size() + 1, rest.size());
            rest.remove_prefix(taken);
            from = {from.offset + taken, from.line + 1};
        }
    }
}

std::string readTextFile(const std::filesystem::path& path) {
    const TextFile file(path);
    std::string text;
    file.read(0, file.size(), text);
    return text;
}

}  // namespace isohalo::io
