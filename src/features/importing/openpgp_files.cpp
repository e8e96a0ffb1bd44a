#include <map>

#include "certificates.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/keyfile/certificates.hpp"
#include "dka/formats/keyfile/openpgp_names.hpp"

// Keyrings, and the folders of a Web Key Directory.
namespace dka::importing {
namespace {

// A GnuPG home stands for its keyring, and any other folder for all of its files.
std::vector<std::string> keyrings_at(const Path& path) {
    if (!is_folder(path)) {
        return {path.string()};
    }
    if (is_present(path / "public-keys.d/pubring.db")) {
        throw Failure("{} keeps its keys in a database; give what `gpg --export` writes", path.string());
    }
    for (const char* name : {"pubring.kbx", "pubring.gpg"}) {
        if (is_present(path / name)) {
            return {(path / name).string()};
        }
    }
    return files_in(path);
}

// The advanced method has a folder for each domain. The direct one does not say which it is for.
void keep_those_of(const Path& file, std::vector<Address>& addresses) {
    const Path folder = std::filesystem::absolute(file).lexically_normal().parent_path().parent_path();
    const auto is_elsewhere = [domain = Domain::parse(folder.filename().string())](const Address& address) {
        return domain != address.domain();
    };
    const bool names_domain =
        folder.parent_path().filename() == "openpgpkey" || !std::ranges::all_of(addresses, is_elsewhere);
    std::erase_if(addresses, [&](const Address& address) {
        return openpgp::directory_hash(address.local_part()) != file.filename() ||
               (names_domain && is_elsewhere(address));
    });
}

// A folder may hold other files too, and it is no fault that those have no key.
void skip_unless(const Result<void>& added, bool is_meant_as_key, const Path& file, Search& search) {
    if (added) {
        return;
    }
    const Place place = search.next_place(name_of(file));
    is_meant_as_key || added.error() != holds_no_key ? search.skip_faulty(place, added.error())
                                                     : search.skip(place, added.error());
}

}  // namespace

void search_keyrings(Search& search) {
    const Path& path = search.source.path;
    Certificates certificates(search);
    bool has_any = false;
    for (const std::string& file : keyrings_at(path)) {
        search.read(file, TextFile::LineEnds::kept, [&](TextFile& text) {
            const auto added = certificates.add_file(file, text, [](auto& /*all*/) {});
            if (!added && file == path) {
                throw Failure("{}: {}; {}", name_of(file), added.error(),
                              added.error() == keyfile::pgp::is_damaged
                                  ? "what is missing may be a revocation, so none of it is used"
                                  : advice_on_file(text.beginning(), Format::openpgp));
            }
            skip_unless(added, false, file, search);
            has_any = has_any || added;
        });
    }
    if (!has_any) {
        throw Failure("{} holds no OpenPGP key; {}", path.string(), advice_on_folder(path, Format::openpgp));
    }
    certificates.offer_all();
}

void search_web_key_directory(Search& search) {
    const Path& path = search.source.path;
    if (!is_folder(path)) {
        search.read(path, TextFile::LineEnds::kept, [&](TextFile& text) {
            throw Failure("{} is not a folder; {}", name_of(path), advice_on_file(text.window(), Format::wkd));
        });
    }
    Certificates certificates(search);
    bool has_any = false;
    for (const std::string& file : files_in(path)) {
        if (std::filesystem::absolute(file).lexically_normal().parent_path().filename() != "hu") {
            continue;
        }
        has_any = true;
        // A web server's own files may lie there too, such as index.html.
        const bool is_meant_as_key = !contains(Path(file).filename().string(), ".");
        search.read(file, TextFile::LineEnds::kept, [&](TextFile& text) {
            const auto added = certificates.add_file(file, text, std::bind_front(keep_those_of, Path(file)));
            skip_unless(added, is_meant_as_key, file, search);
        });
    }
    if (!has_any) {
        throw Failure("{} has no keys in a folder named hu; {}", path.string(), advice_on_folder(path, Format::wkd));
    }
    certificates.offer_all();
}

}  // namespace dka::importing
