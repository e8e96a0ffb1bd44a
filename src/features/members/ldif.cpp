#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "entry.hpp"
#include "vocabulary.hpp"

// RFC 2849, as ldapsearch and ldifde write it.
namespace dka::members {
namespace {

// Unless it is given -L, ldapsearch begins with this, and ends by saying how the search went.
constexpr std::string_view header_of_ldapsearch = "# extended LDIF";
constexpr std::size_t longest_attribute = 16 * 1024 * 1024;

// Active Directory stores the first three groups with their lowest byte first.
std::string guid_as_text(std::string bytes) {
    for (const auto& [first, last] : {std::pair{0, 4}, {4, 6}, {6, 8}}) {
        std::reverse(bytes.begin() + first, bytes.begin() + last);
    }
    return hex_encode(bytes);
}

bool disables_account(std::string_view name, std::string_view value, Time now) {
    const auto is_before = [&](std::int64_t present) {
        const std::uint64_t end = parse_number(value).value_or(0);
        return end > 0 && std::cmp_less(end, present);
    };
    if (name == "useraccountcontrol") {
        return has_disabling_flag(value);
    }
    if (name == "accountexpires") {
        // It counts tenths of a microsecond since 1601.
        return is_before((to_unix(now) + 11'644'473'600) * 10'000'000);
    }
    if (name == "shadowexpire") {
        return is_before(std::chrono::floor<std::chrono::days>(now).time_since_epoch().count() + 1);
    }
    if (name == "pwdaccountlockedtime") {
        // This value is an administrator's lock. Any other comes of wrong passwords, which anyone could type.
        return value.starts_with("00000101");
    }
    if (name == "sambaacctflags") {
        return contains(value, "D");
    }
    if (is_among(name, std::array{"nsaccountlock", "logindisabled", "dspwpaccountdisabled"})) {
        return equals_nocase(value, "true");
    }
    return (name == "zimbraaccountstatus" && value == "locked") ||
           (is_among(name, std::array{"accountstatus", "zimbraaccountstatus", "inetuserstatus", "mailuserstatus"}) &&
            says_in_use(as_word(value)) == false);
}

// It gathers the attributes of one entry, which may come in any order.
class DirectoryEntry {
public:
    explicit DirectoryEntry(std::size_t line) : entry_{.line = line} {}

    void take(std::string_view name, const std::string& value, std::size_t line, Time now) {
        constexpr std::array own{"mail", "mailprimaryaddress"};
        constexpr std::array aliases{"proxyaddresses",         "userprincipalname",       "mailalternateaddress",
                                     "mailalternativeaddress", "maillocaladdress",        "mailalias",
                                     "zimbramailalias",        "gosamailalternateaddress"};
        constexpr std::array of_groups{"member",    "uniquemember",     "memberuid",           "memberurl",
                                       "grouptype", "rfc822mailmember", "mgrprfc822mailmember"};
        constexpr std::size_t guid_size = 16;
        if (is_among(name, own) || is_among(name, aliases)) {
            const auto addresses = addresses_in(value);
            if (!addresses && fault_.empty()) {
                fault_ = fmt::format("line {}: {}", line, addresses.error());
            }
            (is_among(name, own) ? entry_ : aliases_).add(addresses.value_or(std::vector<Address>()));
        } else if (name == "objectclass") {
            take_class(as_word(value));
        } else if (is_among(name, of_groups)) {
            is_group_ = true;
        } else if (disables_account(name, value, now)) {
            entry_.kind = Entry::Kind::disabled;
        } else {
            entry_.consider_id(name, name == "objectguid" && value.size() == guid_size ? guid_as_text(value) : value);
        }
    }

    Entry finish() && {
        entry_.add(aliases_.addresses);
        if (is_no_account_ || (is_group_ && !is_person_)) {
            entry_.kind = Entry::Kind::no_person;
        }
        if (!fault_.empty() && entry_.kind == Entry::Kind::person) {
            throw Failure("{}", fault_);
        }
        return std::move(entry_);
    }

private:
    // A person may have the class of their private group too, and Active Directory calls its contacts persons.
    void take_class(std::string_view name) {
        is_no_account_ = is_no_account_ || name == "contact" || name == "computer";
        is_person_ = is_person_ || name.ends_with("person") || name == "posixaccount" || name == "user";
        is_group_ = is_group_ || (names_no_person(name) && !contains(name, "groupware"));
    }

    Entry entry_;
    Entry aliases_{.line = entry_.line};
    std::string fault_;
    bool is_person_ = false;
    bool is_group_ = false;
    bool is_no_account_ = false;
};

class LdifReader {
public:
    explicit LdifReader(const Reading& reading) : reading_(reading) {}

    void run() {
        std::string attribute;
        std::size_t first_line = 0;
        std::size_t number = 0;
        while (const auto line = reading_.file.take_line(number)) {
            if (line->starts_with(' ') && !attribute.empty()) {
                attribute += line->substr(1);
                if (attribute.size() > longest_attribute) {
                    throw Failure("line {}: its value is longer than {}", first_line, describe_size(longest_attribute));
                }
                continue;
            }
            take(std::exchange(attribute, *line), std::exchange(first_line, number));
        }
        take(attribute, first_line);
        end_entry();
        if (is_of_ldapsearch_ && !has_ended_well_) {
            throw Failure("it is cut short: it lacks the line \"result: 0 Success\" with which ldapsearch ends");
        }
    }

private:
    void take(std::string_view attribute, std::size_t line) {
        is_of_ldapsearch_ = is_of_ldapsearch_ || attribute.starts_with(header_of_ldapsearch);
        if (trim(attribute).empty() || attribute.starts_with('#')) {
            return;
        }
        std::string_view description = attribute.substr(0, attribute.find(':'));
        if (description.size() == attribute.size() || contains(trim(description), " ")) {
            throw Failure("line {}: \"{}\" is not LDIF; if it is an error of the export, mend that first", line,
                          attribute.substr(0, 100));
        }
        attribute.remove_prefix(description.size() + 1);
        const std::string name = as_word(take_until(description, ';'));
        // A value that stands in another file is a photo or a certificate.
        if (attribute.starts_with('<')) {
            return;
        }
        const auto value = take_prefix(attribute, ":") ? base64_decode(trim(attribute)) : std::string(trim(attribute));
        if (!value) {
            throw Failure("line {}: its value is not base64, so the file is damaged or cut short", line);
        }
        take(name, *value, line);
    }

    void take(std::string_view name, const std::string& value, std::size_t line) {
        if (name == "dn") {
            end_entry();
            entry_.emplace(line);
            has_ended_well_ = false;
        } else if (name == "result") {
            has_ended_well_ = value.starts_with("0 ");
            if (!has_ended_well_) {
                throw Failure("line {}: the search has failed, so people may be missing: {}", line,
                              value.substr(0, 100));
            }
        } else if (name == "pagedresults") {
            // A cookie promises a further page.
            has_ended_well_ = has_ended_well_ && value.ends_with("cookie=");
        } else if (name == "changetype" && !equals_nocase(value, "add")) {
            throw Failure("line {}: it is a change, and not a list of entries", line);
        } else if (entry_) {
            entry_->take(name, value, line, reading_.options.now);
        }
    }

    void end_entry() {
        if (entry_) {
            reading_.offer(std::move(*entry_).finish());
            entry_.reset();
        }
    }

    const Reading& reading_;
    std::optional<DirectoryEntry> entry_;
    bool is_of_ldapsearch_ = false;
    bool has_ended_well_ = false;
};

}  // namespace

bool looks_like_ldif(std::string_view start) {
    constexpr std::size_t most_lines_before_entry = 100;
    for (std::size_t count = 0; count < most_lines_before_entry && !start.empty(); ++count) {
        if (const std::string_view line = take_line(start);
            starts_with_nocase(line, "dn:") || line.starts_with(header_of_ldapsearch)) {
            return true;
        }
    }
    return false;
}

void read_ldif(const Reading& reading) {
    LdifReader(reading).run();
}

}  // namespace dka::members
