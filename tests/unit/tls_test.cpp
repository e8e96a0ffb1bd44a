#include <random>
#include <thread>

#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/kdf.h>

#include "dka/base/bytes.hpp"
#include "dka/base/keys.hpp"
#include "dka/net/tls_memory.hpp"
#include "support.hpp"

namespace dka::net {
namespace {

TEST(TlsMemory, BlocksOfEverySizeAreAlignedApartAndKeepTheirBytes) {
    const TlsShelves shelves;
    std::mt19937 chance(1);
    std::vector<std::pair<void*, std::string>> held(300);
    for (int step = 0; step < 20'000; ++step) {
        auto& [block, expected] = held[chance() % held.size()];
        ASSERT_EQ(as_text(block, expected.size()), expected);
        // Around the edges of the shelves, and beyond the last.
        const std::size_t size = (chance() % 2 == 0 ? 16 * (chance() % 70) : 1024 * (chance() % 30)) + chance() % 2;
        block = resize_tls_block(block, size);
        ASSERT_EQ(block == nullptr, size == 0);
        ASSERT_EQ(reinterpret_cast<std::uintptr_t>(block) % alignof(std::max_align_t), 0U);
        expected.resize(std::min(size, expected.size()));
        ASSERT_EQ(as_text(block, expected.size()), expected);
        expected.assign(size, static_cast<char>(step));
        std::ranges::copy(expected, static_cast<char*>(block));
    }
    const std::jthread without_shelves([&] {
        for (const auto& each : held) {
            free_tls_block(each.first);
        }
    });
    EXPECT_EQ(take_tls_block(SIZE_MAX - 8), nullptr);
}

TEST(TlsMemoryDeathTest, ABlockIsGivenOutAgainAndCannotBeFreedTwice) {
    const TlsShelves shelves;
    void* block = take_tls_block(100);
    free_tls_block(block);
    EXPECT_EQ(take_tls_block(112), block);
    free_tls_block(block);
    GTEST_FLAG_SET(death_test_style, "threadsafe");
    EXPECT_EXIT(free_tls_block(block), testing::KilledBySignal(SIGABRT), "");
}

// The tests are linked with the daemon's own form of this function.
TEST(PeerKey, APointAtInfinityIsRefused) {
    const crypto::Key ours = crypto::generate_p256_key();
    const crypto::Key theirs = crypto::generate_p256_key();
    const Owned<EVP_PKEY_CTX, EVP_PKEY_CTX_free> exchange(EVP_PKEY_CTX_new(ours.get(), nullptr));
    ASSERT_EQ(EVP_PKEY_derive_init(exchange.get()), 1);
    EXPECT_EQ(EVP_PKEY_derive_set_peer(exchange.get(), theirs.get()), 1);

    const crypto::Key nowhere(EVP_PKEY_new());
    const unsigned char infinity = 0;
    ASSERT_EQ(EVP_PKEY_copy_parameters(nowhere.get(), ours.get()), 1);
    ASSERT_EQ(EVP_PKEY_set1_encoded_public_key(nowhere.get(), &infinity, 1), 1);
    EXPECT_LE(EVP_PKEY_derive_set_peer(exchange.get(), nowhere.get()), 0);
    ERR_clear_error();
}

crypto::Key parameters_of(const char* algorithm, std::initializer_list<const char*> groups) {
    const Owned<EVP_PKEY_CTX, EVP_PKEY_CTX_free> context(EVP_PKEY_CTX_new_from_name(nullptr, algorithm, nullptr));
    EXPECT_EQ(EVP_PKEY_paramgen_init(context.get()), 1);
    for (const char* group : groups) {
        EXPECT_EQ(EVP_PKEY_CTX_set_group_name(context.get(), group), 1);
    }
    EVP_PKEY* made = nullptr;
    EVP_PKEY_paramgen(context.get(), &made);
    ERR_clear_error();
    return crypto::Key(made);
}

std::string group_of(const crypto::Key& key) {
    std::array<char, 32> name{};
    EVP_PKEY_get_group_name(key.get(), name.data(), name.size(), nullptr);
    return name.data();
}

TEST(KnownCurves, ParametersAreOfTheGroupThatWasNamedLast) {
    for (const char* curve : {"prime256v1", "secp384r1", "secp521r1", "brainpoolP256r1"}) {
        EXPECT_EQ(group_of(parameters_of("EC", {curve})), curve);
        EXPECT_EQ(group_of(parameters_of("EC", {"secp384r1", curve})), curve);
    }
    EXPECT_EQ(group_of(parameters_of("DH", {"ffdhe2048"})), "ffdhe2048");
    EXPECT_FALSE(parameters_of("EC", {}));
    EXPECT_FALSE(parameters_of("EC", {"prime256v1", "no such curve"}));
}

TEST(KnownCurves, OneClientsPointIsNotInTheNextOnesParameters) {
    const std::string der = crypto::public_key_der(crypto::generate_p256_key());
    const std::string point = der.substr(der.size() - 65);
    const crypto::Key first = parameters_of("EC", {"prime256v1"});
    ASSERT_EQ(EVP_PKEY_set1_encoded_public_key(first.get(), byte_data(point), point.size()), 1);
    EXPECT_EQ(crypto::public_key_der(first), der);

    const crypto::Key second = parameters_of("EC", {"prime256v1"});
    const Owned<EVP_PKEY_CTX, EVP_PKEY_CTX_free> check(EVP_PKEY_CTX_new(second.get(), nullptr));
    EXPECT_EQ(EVP_PKEY_param_check_quick(check.get()), 1);
    EXPECT_LE(EVP_PKEY_public_check_quick(check.get()), 0);
    ERR_clear_error();
}

TEST(KnownAlgorithms, EachNameAndKeyKeepsItsOwnAnswer) {
    const crypto::Key on_curve = crypto::generate_p256_key();
    const crypto::Key without_digest = crypto::ed25519_key_from(std::string(32, 'a'));
    for (int turn = 0; turn < 2; ++turn) {
        for (const char* name : {"TLS13-KDF", "HKDF"}) {
            const Owned<EVP_KDF, EVP_KDF_free> kdf(EVP_KDF_fetch(nullptr, name, nullptr));
            EXPECT_EQ(EVP_KDF_is_a(kdf.get(), name), 1);
        }
        EXPECT_EQ(EVP_KDF_fetch(nullptr, "TLS13-KDF", "provider=none"), nullptr);
        EXPECT_EQ(EVP_PKEY_digestsign_supports_digest(on_curve.get(), nullptr, "SHA256", nullptr), 1);
        EXPECT_LE(EVP_PKEY_digestsign_supports_digest(on_curve.get(), nullptr, "no such digest", nullptr), 0);
        EXPECT_LE(EVP_PKEY_digestsign_supports_digest(without_digest.get(), nullptr, "SHA256", nullptr), 0);
    }
    ERR_clear_error();
}

}  // namespace
}  // namespace dka::net
