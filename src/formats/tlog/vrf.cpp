#include "dka/formats/tlog/vrf.hpp"

#include <openssl/ec.h>
#include <openssl/err.h>
#include <openssl/obj_mac.h>

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/crypto.hpp"
#include "dka/base/base/owned.hpp"
#include "dka/base/base/result.hpp"

namespace dka::tlog::vrf {
namespace {

using Number = Owned<BIGNUM, BN_clear_free>;
using Point = Owned<EC_POINT, EC_POINT_clear_free>;

constexpr std::size_t scalar_size = 32;
constexpr std::size_t challenge_size = 16;

enum class Purpose : char { encode_to_curve = 1, challenge = 2, proof_to_hash = 3 };

void require(bool succeeded) {
    if (!succeeded) {
        throw Failure("OpenSSL failed: {}", crypto::take_error());
    }
}

template <class Handle>
Handle made(typename Handle::pointer handle) {
    require(handle != nullptr);
    return Handle(handle);
}

const EC_GROUP* group() {
    static const auto p256 = made<Owned<EC_GROUP, EC_GROUP_free>>(EC_GROUP_new_by_curve_name(NID_X9_62_prime256v1));
    return p256.get();
}

const BIGNUM* order() {
    return EC_GROUP_get0_order(group());
}

// Every hash starts with the suite's number and its own, and ends with a zero.
std::string hash(Purpose purpose, std::string_view text) {
    return crypto::sha256(std::string{'\x01', static_cast<char>(purpose)}.append(text) + '\0');
}

Number number_from(std::string_view bytes) {
    auto number = made<Number>(BN_bin2bn(byte_data(bytes), static_cast<int>(bytes.size()), nullptr));
    BN_set_flags(number.get(), BN_FLG_CONSTTIME);
    return number;
}

std::string bytes_of(const Number& scalar) {
    std::string bytes(scalar_size, '\0');
    require(BN_bn2binpad(scalar.get(), byte_data(bytes), scalar_size) > 0);
    return bytes;
}

bool is_secret_scalar(const Number& number) {
    return BN_is_zero(number.get()) == 0 && BN_cmp(number.get(), order()) < 0;
}

// The arithmetic of one call.
class Curve {
public:
    // Null unless it is a compressed point, which is never the identity.
    Point decode(std::string_view bytes) const {
        Point point = new_point();
        if (bytes.size() != public_key_size ||
            EC_POINT_oct2point(group(), point.get(), byte_data(bytes), bytes.size(), scratch_.get()) != 1) {
            ERR_clear_error();
            return nullptr;
        }
        return point;
    }

    std::string encode(const Point& point) const {
        std::string bytes(public_key_size, '\0');
        bytes.resize(EC_POINT_point2oct(group(), point.get(), POINT_CONVERSION_COMPRESSED, byte_data(bytes),
                                        bytes.size(), scratch_.get()));
        require(!bytes.empty());
        return bytes;
    }

    // OpenSSL multiplies in constant time only if it is given a single scalar.
    Point times(const Number& scalar, const Point& point) const { return multiply(nullptr, point.get(), scalar.get()); }
    Point times_generator(const Number& scalar) const { return multiply(scalar.get(), nullptr, nullptr); }

    Point difference(Point from, const Point& taken) const {
        require(EC_POINT_invert(group(), taken.get(), scratch_.get()) == 1 &&
                EC_POINT_add(group(), from.get(), from.get(), taken.get(), scratch_.get()) == 1);
        return from;
    }

    // 5.4.1.1. Its time depends on the input, which whoever asks for it knows already.
    Point hash_to_point(const std::string& public_key, std::string_view input) const {
        for (unsigned counter = 0; counter < 256; ++counter) {
            const std::string text = std::string(public_key).append(input).append(big_endian(counter, 1));
            if (Point point = decode('\x02' + hash(Purpose::encode_to_curve, text))) {
                return point;
            }
        }
        throw Failure("no point of the curve was found for an address");
    }

    // nonce + challenge * secret, without the division of BN_mod_mul, whose time would depend on the secret.
    Number response(const Number& nonce, const Number& challenge, const Number& secret) const {
        BN_MONT_CTX* montgomery = EC_GROUP_get_mont_data(group());
        Number sum = number_from("");
        require(montgomery != nullptr &&
                BN_to_montgomery(sum.get(), challenge.get(), montgomery, scratch_.get()) == 1 &&
                BN_mod_mul_montgomery(sum.get(), sum.get(), secret.get(), montgomery, scratch_.get()) == 1 &&
                BN_mod_add_quick(sum.get(), sum.get(), nonce.get(), order()) == 1);
        return sum;
    }

    // RFC 6979 3.2, for a hash as long as the order.
    Number nonce(const Number& secret, std::string_view message) const {
        const Number digest = number_from(crypto::sha256(message));
        require(BN_nnmod(digest.get(), digest.get(), order(), scratch_.get()) == 1);
        const std::string seed = bytes_of(secret) + bytes_of(digest);
        std::string key(scalar_size, '\0');
        std::string value(scalar_size, '\x01');
        const auto stir = [&](char separator, std::string_view more) {
            key = crypto::hmac("SHA256", key, (value + separator).append(more));
            value = crypto::hmac("SHA256", key, value);
        };
        stir('\0', seed);
        for (stir('\x01', seed);; stir('\0', "")) {
            value = crypto::hmac("SHA256", key, value);
            if (Number candidate = number_from(value); is_secret_scalar(candidate)) {
                return candidate;
            }
        }
    }

    // 5.4.3
    std::string challenge(const std::string& known_points, const Point& u, const Point& v) const {
        return hash(Purpose::challenge, known_points + encode(u) + encode(v)).substr(0, challenge_size);
    }

private:
    static Point new_point() { return made<Point>(EC_POINT_new(group())); }

    Point multiply(const BIGNUM* of_generator, const EC_POINT* point, const BIGNUM* of_point) const {
        Point product = new_point();
        require(EC_POINT_mul(group(), product.get(), of_generator, point, of_point, scratch_.get()) == 1);
        return product;
    }

    Owned<BN_CTX, BN_CTX_free> scratch_ = made<Owned<BN_CTX, BN_CTX_free>>(BN_CTX_new());
};

}  // namespace

struct SecretKey::Parts {
    Number secret;
    std::string public_key;
};

std::optional<SecretKey> SecretKey::from(std::string_view bytes) {
    Number secret = number_from(bytes);
    if (bytes.size() != scalar_size || !is_secret_scalar(secret)) {
        return std::nullopt;
    }
    const Curve curve;
    std::string public_key = curve.encode(curve.times_generator(secret));
    return SecretKey(std::make_shared<const Parts>(Parts{std::move(secret), std::move(public_key)}));
}

const std::string& SecretKey::public_key() const {
    return parts_->public_key;
}

std::string SecretKey::output(std::string_view input) const {
    const Curve curve;
    return hash(Purpose::proof_to_hash,
                curve.encode(curve.times(parts_->secret, curve.hash_to_point(public_key(), input))));
}

// 5.1
std::string SecretKey::prove(std::string_view input) const {
    const Curve curve;
    const Point h = curve.hash_to_point(public_key(), input);
    const std::string h_bytes = curve.encode(h);
    const std::string gamma = curve.encode(curve.times(parts_->secret, h));
    const Number nonce = curve.nonce(parts_->secret, h_bytes);
    const std::string challenge =
        curve.challenge(public_key() + h_bytes + gamma, curve.times_generator(nonce), curve.times(nonce, h));
    return gamma + challenge + bytes_of(curve.response(nonce, number_from(challenge), parts_->secret));
}

bool is_public_key(std::string_view bytes) {
    return Curve().decode(bytes) != nullptr;
}

// 5.3. On this curve, a key that decodes has passed ECVRF_validate_key too.
std::optional<std::string> verify(std::string_view public_key, std::string_view input, std::string_view proof) {
    if (proof.size() != proof_size) {
        return std::nullopt;
    }
    const Curve curve;
    const Point y = curve.decode(public_key);
    const Point gamma = curve.decode(proof.substr(0, public_key_size));
    const std::string_view challenge = proof.substr(public_key_size, challenge_size);
    const Number c = number_from(challenge);
    const Number s = number_from(proof.substr(public_key_size + challenge_size));
    if (!y || !gamma || BN_cmp(s.get(), order()) >= 0) {
        return std::nullopt;
    }
    const Point h = curve.hash_to_point(std::string(public_key), input);
    const Point u = curve.difference(curve.times_generator(s), curve.times(c, y));
    const Point v = curve.difference(curve.times(s, h), curve.times(c, gamma));
    if (curve.challenge(curve.encode(y) + curve.encode(h) + curve.encode(gamma), u, v) != challenge) {
        return std::nullopt;
    }
    return hash(Purpose::proof_to_hash, curve.encode(gamma));
}

}  // namespace dka::tlog::vrf
