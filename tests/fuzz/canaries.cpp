// ASan sees a stray write only in code that it has compiled, and the system's libraries are not. So each block gets a
// tail of known bytes, which is checked when the block is freed.
#if defined(__clang__) && defined(__has_feature)
#if __has_feature(address_sanitizer)

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <new>

#include <sanitizer/allocator_interface.h>
#include <sanitizer/asan_interface.h>

#define UNSEEN __attribute__((no_sanitize("address", "undefined", "coverage"), no_builtin))

extern "C" void* __interceptor_malloc(std::size_t size);
extern "C" void* __interceptor_calloc(std::size_t count, std::size_t size);
extern "C" void* __interceptor_realloc(void* block, std::size_t size);

namespace {

constexpr std::size_t tail_size = 32;
constexpr unsigned char filler = 0xA5;
bool is_watching = false;

// The tail is poisoned, which keeps ASan as exact as it was and tells these blocks from others.
UNSEEN void* with_tail(void* block, std::size_t size) {
    if (block != nullptr && is_watching) {
        volatile unsigned char* tail = static_cast<unsigned char*>(block) + size;
        for (std::size_t index = 0; index < tail_size; ++index) {
            tail[index] = filler;
        }
        __asan_poison_memory_region(static_cast<char*>(block) + size, tail_size);
    }
    return block;
}

UNSEEN void check_tail(const volatile void* freed) {
    const auto* block = const_cast<const unsigned char*>(static_cast<const volatile unsigned char*>(freed));
    const std::size_t size = __sanitizer_get_ownership(block) != 0 ? __sanitizer_get_allocated_size(block) : 0;
    if (size < tail_size || __asan_address_is_poisoned(block + size - tail_size) == 0) {
        return;
    }
    for (std::size_t index = size - tail_size; index < size; ++index) {
        if (block[index] != filler) {
            std::fprintf(stderr, "a block of %zu bytes was written past its end\n", size - tail_size);
            std::abort();
        }
    }
}

UNSEEN void ignore(const volatile void* /*block*/, std::size_t /*size*/) {}

__attribute__((constructor)) void start_watching() {
    is_watching = __sanitizer_install_malloc_and_free_hooks(ignore, check_tail) != 0;
}

}  // namespace

extern "C" UNSEEN void* malloc(std::size_t size) {
    return size > SIZE_MAX - tail_size ? nullptr : with_tail(__interceptor_malloc(size + tail_size), size);
}

extern "C" UNSEEN void* calloc(std::size_t count, std::size_t size) {
    const bool is_too_large = size != 0 && count > (SIZE_MAX - tail_size) / size;
    return is_too_large ? nullptr : with_tail(__interceptor_calloc(1, count * size + tail_size), count * size);
}

extern "C" UNSEEN void* realloc(void* block, std::size_t size) {
    if (size == 0 || size > SIZE_MAX - tail_size) {
        return __interceptor_realloc(block, size);
    }
    return with_tail(__interceptor_realloc(block, size + tail_size), size);
}

// For librnp. ASan's own delete frees these blocks, and must not mind where they came from.
extern "C" const char* __asan_default_options() {
    return "alloc_dealloc_mismatch=0:new_delete_type_mismatch=0";
}

void* operator new(std::size_t size) {
    void* block = malloc(size);
    return block != nullptr ? block : throw std::bad_alloc();
}

void* operator new[](std::size_t size) {
    return operator new(size);
}

#endif
#endif
