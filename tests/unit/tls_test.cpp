#include <random>
#include <thread>

#include <openssl/err.h>
#include <openssl/evp.h>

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

}  // namespace
}  // namespace dka::net
