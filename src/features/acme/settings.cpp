#include "dka/features/acme/settings.hpp"

namespace dka::acme {

Result<HttpsUrl> HttpsUrl::parse(std::string_view text) {
    auto url = read(text);
    if (!url || !url->has_tls) {
        return fail("it must look like https://acme.example.com/directory");
    }
    return HttpsUrl{std::move(*url)};
}

}  // namespace dka::acme
