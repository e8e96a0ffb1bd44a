#include "gmime.hpp"

#include "dka/base/base/text.hpp"
#include "dka/formats/message/headers.hpp"

// These are LeakSanitizer's, where it is linked.
extern "C" [[gnu::weak]] void __lsan_disable();
extern "C" [[gnu::weak]] void __lsan_enable();

namespace dka::mime {
namespace {

void set_up_gmime() {
    // GMime never frees an entry of its table of types that has been replaced.
    const bool counts_leaks = __lsan_disable != nullptr;
    if (counts_leaks) {
        __lsan_disable();
    }
    g_mime_init();
    if (counts_leaks) {
        __lsan_enable();
    }
    // It would parse every address of an enclosed message, and nested groups there would overflow its stack.
    for (const char* subtype : {"rfc822", "rfc2822", "global", "news"}) {
        g_mime_object_register_type("message", subtype, GMIME_TYPE_PART);
    }
}

}  // namespace

void start_gmime() {
    [[maybe_unused]] static const bool started = (set_up_gmime(), true);
}

ContentType ContentType::parse(const std::string& value) {
    start_gmime();
    const Owned<GMimeContentType, g_object_unref> parsed(g_mime_content_type_parse(nullptr, value.c_str()));
    const auto parameter = [&](const char* name) {
        return text_or_empty(g_mime_content_type_get_parameter(parsed.get(), name));
    };
    // GMime calls a broken type application/octet-stream, and RFC 2045 5.2 calls it plain text.
    return {.type = message::keyword_of(value),
            .boundary = parameter("boundary"),
            .charset = to_lower(parameter("charset")),
            .is_flowed = equals_nocase(parameter("format"), "flowed"),
            .deletes_space = equals_nocase(parameter("delsp"), "yes")};
}

}  // namespace dka::mime
