#pragma once

#include <memory>
#include <vector>

#include "dka/formats/message/headers.hpp"
#include "gmime.hpp"

namespace dka::mime {

// A node of the tree that GMime's parser has made. An enclosed message is a leaf.
class Entity {
public:
    // GMime gets only the fields that describe the content. DKIM has seen the header as `headers` has it, and GMime
    // would split it otherwise.
    static Entity parse(const message::Headers& headers, std::string_view body);

    Result<void> check_header_size() const;
    // They are unfolded, and not decoded.
    std::vector<std::string> values_of(std::string_view field) const;
    std::string file_name() const;
    bool is_attachment() const;

    std::vector<Entity> children() const;
    // It still has its transfer encoding. For a multipart, it is the text around the parts.
    std::string body() const;

private:
    explicit Entity(GMimeObject* owned) : object_(owned) {}
    std::vector<GMimeHeader*> fields() const;

    Owned<GMimeObject, g_object_unref> object_;
};

}  // namespace dka::mime
