#include <algorithm>
#include <array>
#include <string_view>
#include <tuple>

#include <openssl/evp.h>

#include "dka/base/keys.hpp"
#include "libcrypto.hpp"

// To read a client's key share, libssl has its curve set up from the constants again, which takes longer than copying
// one that is ready. It has no option for this, but calls these two functions in place of libcrypto's. A curve holds no
// key: each handshake still makes its own.
namespace {

using dka::dkad::in_libcrypto;

struct KnownCurve {
    std::string_view name;
    // Null if OpenSSL is set up without this curve.
    dka::crypto::Key parameters;
};

int set_group_name(EVP_PKEY_CTX* context, const char* name) {
    static const auto original = in_libcrypto<decltype(set_group_name)>("EVP_PKEY_CTX_set_group_name");
    return original(context, name);
}

int make_parameters(EVP_PKEY_CTX* context, EVP_PKEY** made) {
    static const auto original = in_libcrypto<decltype(make_parameters)>("EVP_PKEY_paramgen");
    return original(context, made);
}

KnownCurve set_up_curve(const char* name) {
    const dka::Owned<EVP_PKEY_CTX, EVP_PKEY_CTX_free> context(EVP_PKEY_CTX_new_from_name(nullptr, "EC", nullptr));
    EVP_PKEY* made = nullptr;
    if (context && EVP_PKEY_paramgen_init(context.get()) == 1 && set_group_name(context.get(), name) == 1) {
        make_parameters(context.get(), &made);
    }
    return {name, dka::crypto::Key(made)};
}

auto& known_curves() {
    static auto curves =
        std::apply([](auto... names) { return std::array{set_up_curve(names)...}; }, dka::dkad::nist_curves);
    return curves;
}

bool asks_for_plain_parameters(EVP_PKEY_CTX* context) {
    return context != nullptr && EVP_PKEY_CTX_get_operation(context) == EVP_PKEY_OP_PARAMGEN &&
           EVP_PKEY_CTX_get0_libctx(context) == nullptr && EVP_PKEY_CTX_get0_propq(context) == nullptr;
}

}  // namespace

// A context cannot be asked for its group later, so that is noted in it.
int EVP_PKEY_CTX_set_group_name(EVP_PKEY_CTX* ctx, const char* name) {
    const int status = set_group_name(ctx, name);
    if (status == 1 && asks_for_plain_parameters(ctx)) {
        auto* const curve = std::ranges::find(known_curves(), name, &KnownCurve::name);
        EVP_PKEY_CTX_set_app_data(ctx, curve != known_curves().end() ? curve->parameters.get() : nullptr);
    }
    return status;
}

int EVP_PKEY_paramgen(EVP_PKEY_CTX* ctx, EVP_PKEY** ppkey) {
    if (ppkey != nullptr && *ppkey == nullptr && asks_for_plain_parameters(ctx)) {
        for (const auto& [name, parameters] : known_curves()) {
            if (parameters && parameters.get() == EVP_PKEY_CTX_get_app_data(ctx)) {
                *ppkey = EVP_PKEY_dup(parameters.get());
                return *ppkey != nullptr ? 1 : 0;
            }
        }
    }
    return make_parameters(ctx, ppkey);
}
