#include "dka/net/tls_memory.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <new>
#include <utility>

#include <openssl/crypto.h>

namespace dka::net {
namespace {

constexpr std::size_t most_bytes = 1024 * 1024;

// The large sizes reach to the buffers of a record.
constexpr std::size_t small_step = 16;
constexpr std::size_t small_shelves = 64;
constexpr std::size_t large_step = small_step * small_shelves;
constexpr std::size_t shelf_count = small_shelves + 24;

constexpr std::size_t size_on(std::size_t shelf) {
    return shelf < small_shelves ? (shelf + 1) * small_step : (shelf - small_shelves + 2) * large_step;
}

constexpr std::size_t shelf_for(std::size_t size) {
    return size <= large_step ? (size - 1) / small_step : (size - 1) / large_step + small_shelves - 1;
}

// Before each block.
struct alignas(std::max_align_t) Header {
    std::size_t size = 0;
    // To the next on its shelf, masked; 0 while it is in use.
    std::uintptr_t link = 0;
};

struct Shelves {
    // Nothing unless this thread keeps shelves.
    std::size_t room = 0;
    std::array<Header*, shelf_count> first{};
};

constinit thread_local Shelves shelves;

Header* header_of(void* block) {
    return static_cast<Header*>(block) - 1;
}

// As in malloc, so that an overflow cannot choose the next block without knowing addresses. It is odd, so no link is 0.
std::uintptr_t mask_for(const Header* header) {
    return (reinterpret_cast<std::uintptr_t>(header) >> 12) | 1;
}

// Null if the shelf is empty.
Header* unshelve(std::size_t shelf) {
    Header* header = shelves.first[shelf];
    if (header == nullptr) {
        return nullptr;
    }
    const std::uintptr_t next = std::exchange(header->link, 0) ^ mask_for(header);
    if (next % alignof(Header) != 0 || header->size != size_on(shelf)) {
        std::abort();
    }
    shelves.first[shelf] = reinterpret_cast<Header*>(next);  // NOLINT(performance-no-int-to-ptr): it was a pointer
    // Other connections have had their turn since that one was freed, so it has left the processor's cache.
    __builtin_prefetch(shelves.first[shelf], 1);
    shelves.room += header->size;
    return header;
}

}  // namespace

void* take_tls_block(std::size_t size) {
    if (size == 0 || size > SIZE_MAX / 2) {
        return nullptr;
    }
    const std::size_t shelf = shelf_for(size);
    if (Header* header = shelf < shelf_count ? unshelve(shelf) : nullptr) {
        return header + 1;
    }
    size = shelf < shelf_count ? size_on(shelf) : size;
    void* memory = std::malloc(sizeof(Header) + size);
    return memory != nullptr ? new (memory) Header{size} + 1 : nullptr;
}

void* resize_tls_block(void* block, std::size_t size) {
    void* other = take_tls_block(size);
    if (block != nullptr && other != nullptr) {
        std::memcpy(other, block, std::min(size, header_of(block)->size));
    }
    if (other != nullptr || size == 0) {
        free_tls_block(block);
    }
    return other;
}

void free_tls_block(void* block) {
    if (block == nullptr) {
        return;
    }
    Header* header = header_of(block);
    if (header->link != 0) {
        // It was freed before, or its neighbour has overflowed.
        std::abort();
    }
    const std::size_t shelf = shelf_for(header->size);
    if (shelf >= shelf_count || header->size > shelves.room) {
        std::free(header);
        return;
    }
    shelves.room -= header->size;
    header->link = reinterpret_cast<std::uintptr_t>(shelves.first[shelf]) ^ mask_for(header);
    shelves.first[shelf] = header;
}

void route_tls_memory() {
    CRYPTO_set_mem_functions(
        [](std::size_t size, const char*, int) { return take_tls_block(size); },
        [](void* block, std::size_t size, const char*, int) { return resize_tls_block(block, size); },
        [](void* block, const char*, int) { free_tls_block(block); });
}

TlsShelves::TlsShelves() {
    shelves.room = most_bytes;
}

TlsShelves::~TlsShelves() {
    for (std::size_t shelf = 0; shelf < shelf_count; ++shelf) {
        while (Header* header = unshelve(shelf)) {
            std::free(header);
        }
    }
    shelves.room = 0;
}

}  // namespace dka::net
