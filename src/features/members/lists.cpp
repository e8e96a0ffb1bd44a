#include <set>
#include <unordered_map>

#include "dka/base/base/crypto.hpp"
#include "dka/base/base/text.hpp"
#include "entry.hpp"

namespace dka::members {
namespace {

// The list is held in memory.
constexpr std::size_t most_addresses = 2'000'000;
constexpr std::size_t longest_line = 8 * 1024 * 1024;

// Each of these has addresses in it, and none says whose they are.
void require_a_list(std::string_view start) {
    if (start.starts_with("PK\3\4") || contains(start.substr(0, 4096), std::string_view("\0", 1))) {
        throw Failure("it is not text; save a workbook as CSV UTF-8, and unpack an archive");
    }
    start = trim_front(start);
    const std::string first = to_lower(without_spaces(start.substr(0, 40)));
    if (first.starts_with("{") || first.starts_with("[{") || first.starts_with("<!") || first.starts_with("<?") ||
        first.starts_with("<html")) {
        throw Failure("it is JSON, XML or a web page; give plain addresses, CSV or LDIF");
    }
}

// It adds the members of one file to the list, and counts who is left out.
class Gathering {
public:
    Gathering(List& list, const ListOptions& options)
        : list_(list), options_(options), size_before_(list.addresses.size()) {}

    void add(Entry entry) {
        if (entry.addresses.empty()) {
            first_without_address_ = without_address_++ == 0 ? entry.line : first_without_address_;
        } else if (entry.kind != Entry::Kind::person) {
            ++(entry.kind == Entry::Kind::disabled ? disabled_ : groups_);
        } else {
            add_person(std::move(entry));
        }
    }

    bool has_members() const { return list_.addresses.size() > size_before_; }

    std::string left_out() const {
        std::vector<std::string> parts;
        for (const auto& [what, count] : {std::pair{"disabled accounts", disabled_},
                                          {"groups and guests", groups_},
                                          {"addresses in other domains", in_other_domains_}}) {
            if (count > 0) {
                parts.push_back(fmt::format("{} {}", what, count));
            }
        }
        if (without_address_ > 0) {
            parts.push_back(fmt::format("entries without an address {}, the first on line {}", without_address_,
                                        first_without_address_));
        }
        return join(parts, ", ");
    }

private:
    void add_person(Entry entry) {
        const std::string person = person_of(entry.addresses.front(), options_.letter_case);
        for (Address& address : entry.addresses) {
            if (!is_among(address.domain(), options_.domains)) {
                ++in_other_domains_;
            } else if (list_.addresses.size() == most_addresses) {
                throw Failure("it has more than {} addresses; sync one domain at a time, with --domain",
                              most_addresses);
            } else {
                const bool is_main = &address == entry.addresses.data();
                list_.addresses.push_back({std::move(address), person, entry.holder, is_main});
            }
        }
    }

    List& list_;
    const ListOptions& options_;
    std::size_t size_before_;
    std::size_t disabled_ = 0;
    std::size_t groups_ = 0;
    std::size_t in_other_domains_ = 0;
    std::size_t without_address_ = 0;
    std::size_t first_without_address_ = 0;
};

void read_list(importing::TextFile& file, const ListOptions& options, List& list) {
    Gathering gathering(list, options);
    const Reading reading{file, options, std::bind_front(&Gathering::add, &gathering), list.notes};
    require_a_list(file.window());
    if (looks_like_ldif(file.window())) {
        read_ldif(reading);
    } else if (!read_table(reading)) {
        read_plain_addresses(reading);
    }
    const std::string left_out = gathering.left_out();
    if (!gathering.has_members()) {
        std::vector<std::string> domains;
        std::ranges::transform(options.domains, std::back_inserter(domains), &Domain::str);
        throw Failure("it has no address of a member in {}{}", join(domains, ", "),
                      left_out.empty() ? "" : "; it has " + left_out);
    }
    if (!left_out.empty()) {
        list.notes.push_back("Left out: " + left_out);
    }
}

// An alias of several people is a group, and one that is someone's main address is theirs alone.
void drop_shared_aliases(List& list, LetterCase letter_case) {
    std::unordered_map<std::string, std::string_view> people_by_alias;
    for (const Listed& listed : list.addresses) {
        if (!listed.is_main) {
            people_by_alias.emplace(listed.address.mailbox(letter_case), listed.person);
        }
    }
    std::set<std::string> shared;
    for (const Listed& listed : list.addresses) {
        const auto found = people_by_alias.find(listed.address.mailbox(letter_case));
        if (found != people_by_alias.end() && found->second != listed.person) {
            shared.insert(found->first);
        }
    }
    if (!shared.empty()) {
        std::erase_if(list.addresses, [&](const Listed& each) {
            return !each.is_main && shared.contains(each.address.mailbox(letter_case));
        });
        list.notes.push_back(
            fmt::format("Left out: aliases that several people share {}, such as {}", shared.size(), *shared.begin()));
    }
}

}  // namespace

std::string person_of(const Address& address, LetterCase letter_case) {
    constexpr std::size_t hash_size = 12;
    return crypto::sha256(address.mailbox(letter_case)).substr(0, hash_size);
}

List read_lists(std::span<const Path> files, const ListOptions& options) {
    List list;
    for (const Path& path : files) {
        try {
            importing::TextFile file(path, longest_line, importing::TextFile::LineEnds::as_lf);
            read_list(file, options, list);
        } catch (const importing::UnreadableFile&) {
            throw;
        } catch (const Failure& failure) {
            throw Failure("{}: {}", importing::name_of(path), failure.what());
        }
    }
    drop_shared_aliases(list, options.letter_case);
    return list;
}

}  // namespace dka::members
