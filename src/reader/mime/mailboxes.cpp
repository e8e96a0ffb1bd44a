#include "mailboxes.hpp"

#include <array>

#include "dka/base/base/text.hpp"
#include "gmime.hpp"

namespace dka::mime {
namespace {

// GMime recurses for each group within a group, and exhausts its stack on a field that is far longer than this.
constexpr std::size_t longest_address_field = 2048;

// GMime 3.2.14 gave this function a fourth argument without renaming it, and a later change takes that back. So the
// header cannot tell which kind we will run with. Linux's calling conventions let the other kind ignore the argument.
void set_warning_callback(GMimeParserOptions* options, GMimeParserWarningFunc callback, gpointer data) {
    using LongerKind = void (*)(GMimeParserOptions*, GMimeParserWarningFunc, gpointer, GDestroyNotify);
    const volatile auto function = reinterpret_cast<void (*)()>(g_mime_parser_options_set_warning_callback);
    reinterpret_cast<LongerKind>(function)(options, callback, data, nullptr);
}

Result<void> add_mailboxes(std::vector<std::string>& mailboxes, InternetAddressList* list, std::string_view field,
                           Groups groups) {
    for (int index = 0; index < internet_address_list_length(list); ++index) {
        InternetAddress* address = internet_address_list_get_address(list, index);
        if (INTERNET_ADDRESS_IS_MAILBOX(address)) {
            const std::string_view mailbox = internet_address_mailbox_get_idn_addr(INTERNET_ADDRESS_MAILBOX(address));
            if (!contains(field, mailbox.substr(0, mailbox.rfind('@')))) {
                return fail("its local part is encoded or broken up");
            }
            mailboxes.emplace_back(mailbox);
            continue;
        }
        if (groups == Groups::refuse) {
            return fail("it names a group");
        }
        InternetAddressList* members = internet_address_group_get_members(INTERNET_ADDRESS_GROUP(address));
        if (auto added = add_mailboxes(mailboxes, members, field, Groups::refuse); !added) {
            return added;
        }
    }
    return {};
}

}  // namespace

Result<std::vector<std::string>> parse_mailboxes(std::string_view field, Groups groups) {
    if (field.size() > longest_address_field || field.find('\0') != std::string_view::npos) {
        return fail("it is longer than {} bytes or holds NUL", longest_address_field);
    }
    start_gmime();
    // Only a warning tells that GMime dropped something, as it does the end of a@b.example@c.example.
    bool was_repaired = false;
    const Owned<GMimeParserOptions, g_mime_parser_options_free> options(g_mime_parser_options_new());
    set_warning_callback(
        options.get(),
        [](gint64, GMimeParserWarning, const gchar*, gpointer flag) { *static_cast<bool*>(flag) = true; },
        &was_repaired);
    // Names are of no use to us, so their encoded words stay undecoded, and no converter is loaded for their bytes.
    std::array<const char*, 2> only_utf8{"utf-8", nullptr};
    g_mime_parser_options_set_fallback_charsets(options.get(), only_utf8.data());
    const std::string disarmed = replace_all(field, "=?", "=_");
    const Owned<InternetAddressList, g_object_unref> list(internet_address_list_parse(options.get(), disarmed.c_str()));
    if (!list || was_repaired) {
        return fail("it is not a well-formed address");
    }
    std::vector<std::string> mailboxes;
    return add_mailboxes(mailboxes, list.get(), field, groups).map([&] { return std::move(mailboxes); });
}

}  // namespace dka::mime
