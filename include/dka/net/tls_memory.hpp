#pragma once

#include <cstddef>

// A handshake takes and frees far more blocks than malloc keeps at hand. So the thread of a loop shelves those that
// OpenSSL frees, and gives them out again.
namespace dka::net {

// Before the process first uses OpenSSL; later, it has no effect.
void route_tls_memory();

// The calling thread shelves blocks for as long as this lasts.
class TlsShelves {
public:
    TlsShelves();
    TlsShelves(const TlsShelves&) = delete;
    ~TlsShelves();
};

// Like malloc, realloc and free, but a size of 0 always gives null, as with OpenSSL's own. Any thread may free a block.
void* take_tls_block(std::size_t size);
void* resize_tls_block(void* block, std::size_t size);
void free_tls_block(void* block);

}  // namespace dka::net
