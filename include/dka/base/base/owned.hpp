#pragma once

#include <memory>

namespace dka {

template <auto Release>
struct Releaser {
    template <class T>
    void operator()(T* handle) const {
        Release(handle);
    }
};

// The owner of a C handle: Owned<BIO, BIO_free>.
template <class T, auto Release>
using Owned = std::unique_ptr<T, Releaser<Release>>;

}  // namespace dka
