#include "log_memory.hpp"

#include <unistd.h>

#include "commands.hpp"
#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/terminal/console.hpp"

namespace dka::cli {
namespace {

constexpr std::size_t largest_file = 128 * 1024 * 1024;
constexpr Seconds lock_timeout(120);

// The XDG Base Directory Specification ignores a relative path.
Path usual_state_dir() {
    if (const char* states = secure_getenv("XDG_STATE_HOME"); states != nullptr && Path(states).is_absolute()) {
        return Path(states) / "dka";
    }
    const char* home = secure_getenv("HOME");
    return home != nullptr && Path(home).is_absolute() ? Path(home) / ".local/state/dka" : Path();
}

// A file name, whatever the text holds.
std::string name_for(std::string_view kind, std::string_view text) {
    return fmt::format("{}-{}", kind, hex_encode(crypto::sha256(text).substr(0, 16)));
}

template <class T>
std::optional<T> read_kept(const Path& file, const std::function<Result<T>(std::string_view)>& parse) {
    std::error_code is_out_of_reach;
    if (!file.has_parent_path() || !std::filesystem::exists(file, is_out_of_reach)) {
        return std::nullopt;
    }
    const auto text = read_text_file(file, largest_file);
    auto read = text.and_then(parse);
    if (!read) {
        throw Stop{exit_misconfigured,
                   text ? fmt::format("{} is damaged: {}; remove it to start afresh", file.string(), read.error())
                        : text.error()};
    }
    return std::move(*read);
}

}  // namespace

LogMemory::LogMemory(const std::string& state_dir, const Domain& domain) {
    const Path base = state_dir.empty() ? usual_state_dir() : Path(state_dir);
    folder_ = base.empty() ? base : base / domain.str();
}

// Domains that share a log must be shown the same one.
Path LogMemory::checkpoint_file(const tlog::LogKey& key) const {
    return folder_.parent_path() / name_for("checkpoint", key.str());
}

Path LogMemory::entries_file(const Address& address) const {
    return folder_ / name_for("address", address.str());
}

bool LogMemory::try_writing(const Path& file, const std::function<void()>& work) try {
    if (folder_.empty()) {
        throw Failure("HOME is not set");
    }
    create_private_directory(folder_.parent_path());
    create_private_directory(file.parent_path());
    if (::access(file.parent_path().c_str(), W_OK) != 0) {
        throw Failure("cannot write to {}: {}", file.parent_path().string(), system_error_text());
    }
    work();
    return true;
} catch (const Failure& failure) {
    if (!std::exchange(has_warned_, true)) {
        console::complain(
            "warning: this run will not be remembered, so a log that changes its story may go unnoticed: {}; "
            "see --state-dir",
            failure.what());
    }
    return false;
}

bool LogMemory::write(const Path& file, std::string_view text) {
    return try_writing(file, [&] { replace_file(file, text, Access::owner_only); });
}

Descriptor LogMemory::lock(const Path& file) {
    return try_writing(file, [] {}) ? lock_file(Path(file).concat(".lock"), lock_timeout) : Descriptor();
}

std::optional<tlog::LogKey> LogMemory::pin() const {
    return read_kept<tlog::LogKey>(pin_file(), [](std::string_view text) { return tlog::LogKey::parse(trim(text)); });
}

void LogMemory::set_pin(const tlog::LogKey& key) {
    const Descriptor turn = lock(pin_file());
    write(pin_file(), key.str() + '\n');
}

std::optional<tlog::Checkpoint> LogMemory::checkpoint(const tlog::LogKey& key) const {
    return read_kept<tlog::Checkpoint>(checkpoint_file(key), [&](std::string_view text) {
        return tlog::Checkpoint::parse_saved(text).and_then([&](const tlog::Checkpoint& read) {
            return read.check_signature(key.verifier()).map([&] { return read; });
        });
    });
}

void LogMemory::keep(const tlog::LogKey& key, const tlog::Checkpoint& checkpoint) {
    write(checkpoint_file(key), checkpoint.note());
}

std::optional<Path> LogMemory::save_evidence(const tlog::Checkpoint& kept, const tlog::Checkpoint& shown) {
    const Path folder = folder_ / name_for("evidence", kept.text + shown.text);
    return write(folder / "kept.checkpoint", kept.note()) && write(folder / "shown.checkpoint", shown.note())
               ? std::optional(folder)
               : std::nullopt;
}

OwnEntries LogMemory::entries_of(const Address& address, const tlog::LogKey& key) {
    OwnEntries kept = read_kept<OwnEntries>(entries_file(address), OwnEntries::parse).value_or(OwnEntries());
    if (kept.log_key == key.str()) {
        return kept;
    }
    const Path old_file = entries_file(address).concat(name_for(".log", kept.log_key));
    if (!kept.entries.empty() && write(old_file, kept.str()) && kept.count_unaccepted() > 0) {
        console::complain(
            "warning: the log that was replaced had entries for {} that you never accepted ({}); they are in {}",
            address.str(), kept.count_unaccepted(), old_file.string());
    }
    return {.log_key = key.str(), .selectors = std::move(kept.selectors)};
}

void LogMemory::keep(const Address& address, const OwnEntries& entries) {
    write(entries_file(address), entries.str());
}

}  // namespace dka::cli
