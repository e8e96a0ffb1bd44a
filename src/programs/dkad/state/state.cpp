#include "dka/programs/dkad/state/state.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/keys.hpp"
#include "dka/base/base/text.hpp"
#include "dka/programs/dkad/state/saved_files.hpp"
#include "dka/store/journal_status.hpp"

namespace dka::state {
namespace {

constexpr std::size_t seal_key_size = 32;
constexpr std::size_t largest_secret = 64 * 1024;

std::string seal_key_text(std::string_view key) {
    return base64_encode(key) + '\n';
}

void write_key(const Path& file, std::string_view key) {
    replace_file(file, seal_key_text(key), Access::owner_only);
}

bool is_kept_elsewhere(const Path& file) {
    struct statx status{};
    ::statx(AT_FDCWD, file.c_str(), AT_SYMLINK_NOFOLLOW, STATX_TYPE, &status);
    return S_ISLNK(status.stx_mode) || (status.stx_attributes & STATX_ATTR_MOUNT_ROOT) != 0;
}

Descriptor lock_folder(const Path& path, State::Use use, std::string_view remedy) {
    const bool is_sole = use == State::Use::sole;
    Descriptor folder(::open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    if (folder && ::flock(folder.get(), (is_sole ? LOCK_EX : LOCK_SH) | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        throw Failure("{} is in use by {}", path.string(),
                      is_sole ? fmt::format("a running dkad; {}", remedy) : "`dkad restore` or `dkad rotate-seal`");
    }
    return folder;
}

// A database's password and certificates must be there before the state can be made.
bool is_new(const Path& folder) {
    const auto is_hidden = [](const auto& entry) { return entry.path().filename().string().starts_with('.'); };
    return std::ranges::all_of(std::filesystem::directory_iterator(folder), is_hidden);
}

}  // namespace

bool is_within(const Path& path, const Path& folder) {
    return !path.lexically_relative(folder).string().starts_with("..");
}

std::string advice_on_shared_disk(const Config& config) {
    return fmt::format(
        "the journal, {}, shares a disk with the database; if that is lost, a restore brings revoked keys back",
        config.history.journal.string());
}

Result<std::string> parse_seal_key(std::string_view text) {
    auto key = base64_decode(trim(text));
    if (!key || key->size() != seal_key_size) {
        return fail("a seal key is {} bytes in base64", seal_key_size);
    }
    return std::move(*key);
}

void State::create_folder() const {
    const Path& folder = config_.state_dir;
    create_private_directory(folder);
    if (is_new(folder)) {
        std::filesystem::permissions(folder, std::filesystem::perms::owner_all);
        if (folder.string().starts_with("/var/lib/")) {
            give_to_service(folder);
        }
    }
    // One within state_dir is made by its owner, who could lead root astray with a link.
    if (const Path& journal = config_.history.journal; !is_within(journal, folder) && !is_present(journal)) {
        create_private_directory(journal);
        give_to_owner(journal, folder);
    }
}

void State::require_no_unfinished_restore() const {
    if (!is_present(restore_mark())) {
        return;
    }
    // A restore begins only with an empty store, and its commit is its last step but this.
    if (store::is_unused(location())) {
        throw Failure("a restore into {} was interrupted; run `dkad restore` again, or remove {} to start with no keys",
                      config_.state_dir.string(), restore_mark().string());
    }
    std::filesystem::remove(restore_mark());
}

std::vector<Path> State::create_contents() const {
    std::vector<Path> created;
    const Descriptor in_use = lock(Use::shared);
    require_no_unfinished_restore();
    const bool has_store = store::exists(location());
    if (!has_store && store::holds_a_journal(config_.history.journal)) {
        throw Failure(
            "there is no store, but {} holds the journal of one; run `dkad restore` with a backup and --journal, "
            "or move those files away to start with no keys",
            config_.history.journal.string());
    }
    create_private_directory(secrets());
    if (!has_store && !is_present(seal_key_file())) {
        create_file(created.emplace_back(seal_key_file()), seal_key_text(crypto::random_bytes(seal_key_size)),
                    Access::owner_only);
    }
    const store::Store store(location(), seal_key(), store::Store::IfAbsent::create);
    store.reserve().replenish();
    if (!has_store && !config_.store_url) {
        created.push_back(location().sqlite_file);
    }
    if (!is_present(dkim_key_file())) {
        // Large providers still do not verify Ed25519.
        create_file(created.emplace_back(dkim_key_file()), crypto::private_key_pem(crypto::generate_rsa_key()),
                    Access::owner_only);
    }
    return created;
}

std::string State::seal_key() const {
    // A rotation that was cut short may have got as far as its commit.
    const auto next = read_text_file(next_seal_key_file(), largest_secret).and_then(parse_seal_key);
    if (next && store::is_sealed_with(location(), *next)) {
        rename_file(next_seal_key_file(), seal_key_file());
    }
    const Path file = seal_key_file();
    if (!is_present(file) && !store::exists(location())) {
        throw Failure("there is no store in {}; run `dkad init`, or `dkad restore` with a backup",
                      config_.state_dir.string());
    }
    if (!is_present(file)) {
        throw Failure(
            "{} is missing, and the store is of no use without it; copy it from another node, or `dkad "
            "restore` a backup, which holds both",
            file.string());
    }
    return value_or_throw(read_text_file(file, largest_secret).and_then([&](const std::string& text) {
        return parse_seal_key(text).map_error([&](const std::string& why) { return file.string() + ": " + why; });
    }));
}

std::unique_ptr<store::Store> State::open_store() const {
    Descriptor in_use = lock(Use::shared);
    require_no_unfinished_restore();
    return std::make_unique<store::Store>(location(), seal_key(), store::Store::IfAbsent::refuse, std::move(in_use));
}

store::Rotation State::rotate_seal(const store::Store::Work& more, const store::OnProgress& on_logging,
                                   store::Cause cause) const {
    const Descriptor in_use = lock(Use::sole);
    const std::string old_key = seal_key();
    if (is_kept_elsewhere(seal_key_file())) {
        throw Failure("{} is a link or a mount, which a new key cannot replace; put a copy in its place first",
                      seal_key_file().string());
    }
    remove_stray_copies(config_.state_dir);
    const std::string new_key = crypto::random_bytes(seal_key_size);
    const store::Store::Work finish = [&](store::Transaction& transaction) {
        more(transaction);
        // A standby that was behind, or the database's own backup, may yet need the old key.
        if (config_.store_url) {
            write_key(secrets() / "seal.key.previous", old_key);
        }
        // The old key has just been seen to fit, so whatever an earlier try left here was never in force.
        write_key(next_seal_key_file(), new_key);
    };
    const store::Rotation moved =
        store::rotate_seal(location(), old_key, new_key, {config_.hostname(), on_logging, finish, std::move(cause)});
    rename_file(next_seal_key_file(), seal_key_file());
    return moved;
}

Result<message::dkim::Signer> State::load_signer() const {
    const auto pem = read_text_file(dkim_key_file(), largest_secret);
    if (!pem) {
        return fail("{}; `dkad init` creates a DKIM key that is missing", pem.error());
    }
    return message::dkim::Signer::load(config_.hostname(), config_.outbound.dkim_selector, *pem)
        .map_error([&](const std::string& why) { return dkim_key_file().string() + ": " + why; });
}

Descriptor State::lock(Use use) const {
    return lock_folder(config_.state_dir, use, "stop it first");
}

Descriptor State::lock_journal(Use use) const {
    return lock_folder(config_.history.journal, use, "stop it, or give this config another history.journal");
}

}  // namespace dka::state
